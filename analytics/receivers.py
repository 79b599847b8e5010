"""What this app does when the ones below it have news."""

import re
from collections.abc import Set
from datetime import datetime
from typing import Any
from uuid import UUID

from django.db.models import Q, QuerySet
from django.db.models.signals import pre_delete
from django.dispatch import receiver
from django.utils import timezone

from analytics import api_tokens, jobs, tasks, webhook_queue
from analytics.exchange import exports
from analytics.figures import research_copy
from analytics.models import EpochFile, Job, Note
from analytics.rounds import results
from analytics.rounds.stored_result import Result
from analytics.scores import epoch_files, keeping, own_scores
from analytics.speech import fusion as speech
from analytics.speech import people as speech_people
from analytics.speech.baseline import baseline_changed
from analytics.tones import cohort_response, deliveries, waveforms
from analytics.words import captions, transcription
from devices.blocks import CALIBRATION, PRACTICE
from participants import consent
from participants.downloads import Files
from participants.models import Cohort, Participant, Purpose, User
from participants.signals import collecting_data, erasing, retention_due, staff_access_changed
from sessions import storage
from sessions.calibration import steps
from sessions.models import Attendance, Entrant, HistoryEntry, Recording, Round, Session, State
from sessions.signals import (
    attendances_expiring,
    consent_narrowed,
    loudness_deleted,
    period_dropped,
    round_ending,
)
from sessions.tasks import drop_unconsented


@receiver(period_dropped)
def drop_epochs(recording: Recording, from_s: float, to_s: float, **_: Any) -> None:
    epoch_files.rewrite(
        recording.epoch_files.filter(epoch_files.during(from_s, to_s)),
        lambda _, epochs: [epoch for epoch in epochs if not from_s <= epoch.onset_s <= to_s],
    )


@receiver(round_ending)
def keep_tapped_answers(round_: Round, **_: Any) -> None:
    if round_.plan.tap_options and results.tally(round_).counts:
        results.conclude(round_, Result(people=0))


@receiver(consent_narrowed)
def drop_waveforms(participant_id: UUID, allowed: Set[Purpose], **_: Any) -> None:
    attendances = Attendance.objects.filter(participant=participant_id)
    if Purpose.KEEP_RAW not in allowed:
        # A calibration that is under way still needs its epochs, until it is fitted.
        awaiting = Entrant.objects.filter(attendance__in=attendances, awaits_fit=True)
        fitting = set(awaiting.values_list("pk", flat=True))
        keeping.drop_samples(attendances.filter(session__settled=True))
        keeping.drop_samples(
            attendances,
            lambda e: e.block in CALIBRATION or (e.block in PRACTICE and e.entrant_id in fitting),
        )
    if Purpose.RESEARCH not in allowed:
        waveforms.take_out(attendances)
    over = Recording.objects.filter(attendance__in=attendances, attendance__session__settled=True)
    for recording in over.select_related("attendance"):
        epoch_files.delete_strays(recording)
    Job.objects.filter(jobs.outlived_consent(), people=participant_id).delete()


@receiver(consent_narrowed)
def drop_speech_decoders(participant_id: UUID, **_: Any) -> None:
    speech_people.drop_needless_decoders(Attendance.objects.filter(participant=participant_id))


@receiver(retention_due)
def catch_up(cohort: Cohort, **_: Any) -> None:
    """Makes up for a withdrawal whose task was never queued, or was lost with Redis."""
    cohort.jobs.filter(jobs.outlived_consent()).delete()
    speech_people.drop_needless_decoders(Attendance.objects.filter(session__cohort=cohort))
    overdue = set()
    files = EpochFile.objects.filter(recording__attendance__session__cohort=cohort)
    owner = "recording__attendance__participant"
    for purpose, kept in (
        (Purpose.RESEARCH, Q(has_traces=True)),
        (Purpose.KEEP_RAW, Q(samples_from_s__isnull=False)),
    ):
        declining = files.filter(kept).exclude(**{f"{owner}__in": consent.consenting(purpose)})
        overdue |= set(declining.values_list(owner, flat=True).distinct())
    for participant_id in overdue:
        drop_unconsented(participant_id)


@receiver(retention_due)
def forget_webhook_messages(cohort: Cohort, **_: Any) -> None:
    webhook_queue.forget_old(cohort)


@receiver(retention_due)
def merge_files(cohort: Cohort, **_: Any) -> None:
    for pk in cohort.sessions.filter(has_small_files=True).values_list("pk", flat=True):
        tasks.merge_files.delay(pk)


@receiver(consent_narrowed)
def narrow_history(participant_id: UUID, **_: Any) -> None:
    _drop_unconsented_history(Participant.objects.filter(pk=participant_id))


@receiver(retention_due)
def tend_history(cohort: Cohort, **_: Any) -> None:
    """Makes up for a withdrawal whose task was lost, and for a response that was never built."""
    _drop_unconsented_history(cohort.participants.all())
    cohort_response.renew(cohort)


def _drop_unconsented_history(people: QuerySet[Participant]) -> None:
    def entries_without(purpose: Purpose) -> QuerySet[HistoryEntry]:
        declining = people.exclude(pk__in=consent.agreeing(purpose))
        return HistoryEntry.objects.filter(recording__attendance__participant__in=declining)

    cohort_response.take_back(entries_without(Purpose.COHORT))
    withdrawn = entries_without(Purpose.LIVE)
    # A model cannot be refined without its history, so someone who agrees again starts afresh.
    owners = withdrawn.values("recording__attendance__participant")
    in_meetings = Attendance.objects.filter(participant__in=owners, cued_by_bridge=False)
    for attendance in in_meetings.exclude(session__state=State.ENDED).exclude(recording=None):
        steps.start_afresh(attendance)
    withdrawn.delete()


@receiver(pre_delete, sender=HistoryEntry)
def leave_cohort_response(instance: HistoryEntry, **_: Any) -> None:
    """However an entry goes, by withdrawal, erasure or retention, the cohort forgets it."""
    if instance.kind == HistoryEntry.Kind.CALIBRATION:
        cohort_response.take_back(HistoryEntry.objects.filter(pk=instance.pk))


@receiver(staff_access_changed)
def revoke_api_tokens(user: User, actor: User | None, ends_all: bool, **_: Any) -> None:
    if ends_all or set(api_tokens.ROLES).isdisjoint(user.roles):
        for token in user.api_tokens.all():
            api_tokens.revoke(token, actor)


@receiver(erasing)
def erase(participant: Participant, **_: Any) -> None:
    participant.jobs.all().delete()
    captions.take_out(participant)
    waveforms.unmake(participant.attendances.all())
    for attendance in participant.attendances.select_related("session"):
        research_copy.note_erasure(attendance)
    pseudonym = re.compile(re.escape(participant.pseudonym), re.IGNORECASE)
    for note in Note.objects.filter(text__icontains=participant.pseudonym):
        note.text = pseudonym.sub("(erased)", note.text)
        note.save()
    held = Recording.objects.filter(attendance__participant=participant)
    for session_id, pk in held.filter(attendance__session__settled=False).values_list(
        "attendance__session", "pk"
    ):
        deliveries.forget(session_id, pk)
        speech.forget_step(Session(pk=session_id))
    storage.delete_with_rows(epoch_files.folder_of(participant.pk))


@receiver(retention_due)
def expire(cohort: Cohort, before: datetime, **_: Any) -> None:
    """A job with individual data lasts no longer than the data that it was made from."""
    is_old = Q(created_at__lt=before) | Q(session__created_at__lt=before, session__attendances=None)
    cohort.jobs.filter(is_old, people__isnull=False).delete()
    # A draft holds an upload that nobody went on to import.
    cohort.jobs.filter(
        state=Job.State.DRAFT, created_at__lt=timezone.now() - jobs.DRAFTS_LAST
    ).delete()
    # So does a study of a table that was cancelled before it began.
    for job in cohort.jobs.filter(state=Job.State.CANCELLED, settings__study="trials"):
        storage.delete_folder(job.folder)


@receiver(retention_due)
def expire_words(cohort: Cohort, before: datetime, **_: Any) -> None:
    captions.expire(cohort, before)
    transcription.drop_sound(cohort.jobs.all())


@receiver(attendances_expiring)
def keep_research_figures(cohort: Cohort, before: datetime, **_: Any) -> None:
    """They outlive the scores, so they are brought up to date first. It also saves pages a wait."""
    waveforms.bring_up_to_date(cohort)
    research_copy.keep_through_retention(cohort, before)


@receiver(pre_delete, sender=Attendance)
def delete_jobs(instance: Attendance, **_: Any) -> None:
    """The person's jobs that may have read it: its session's, and studies of the whole cohort."""
    own = Job.objects.filter(people=instance.participant_id)
    own.filter(Q(session=instance.session_id) | Q(session=None)).delete()


@receiver([baseline_changed, loudness_deleted])
def delete_archives(session_ids: Set[UUID], **_: Any) -> None:
    """A prepared archive holds a copy of the loudness, and the levels."""
    Job.objects.filter(kind=exports.KIND, session__in=session_ids).delete()


@receiver(pre_delete, sender=Job)
def delete_files(instance: Job, **_: Any) -> None:
    storage.delete_with_rows(instance.folder)


@receiver(pre_delete, sender=Recording)
def delete_epochs(instance: Recording, **_: Any) -> None:
    storage.delete_with_rows(epoch_files.own_folder(instance))


@receiver(collecting_data)
def collect(participant: Participant, **_: Any) -> Files:
    yield from own_scores.files(participant)
    yield from speech_people.own_files(participant)
