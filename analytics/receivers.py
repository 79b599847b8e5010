"""What this app does when the ones below it have news."""

import re
from collections.abc import Iterator, Set
from datetime import datetime
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import Q, QuerySet
from django.db.models.signals import pre_delete
from django.dispatch import receiver
from django.utils import timezone

from analytics import api_tokens, jobs, tasks
from analytics.exchange import exports
from analytics.figures import research_copy
from analytics.models import Epoch, Job, Note
from analytics.rounds import results
from analytics.rounds.epoch_rows import PRACTICE
from analytics.rounds.stored_result import Result
from analytics.speech import people as speech_people
from analytics.speech.baseline import baseline_changed
from analytics.tones import cohort_response, waveforms
from participants import consent
from participants.downloads import Files, as_csv
from participants.models import Cohort, Participant, Purpose, User
from participants.signals import collecting_data, erasing, retention_due, staff_access_changed
from sessions import chunks, own_data, steps
from sessions.models import Attendance, Block, HistoryEntry, Recording, Round, State
from sessions.signals import (
    attendances_expiring,
    consent_narrowed,
    events_due,
    loudness_deleted,
    round_ending,
)
from sessions.tasks import drop_unconsented


@receiver(events_due)
def score(session_id: UUID, **_: Any) -> None:
    tasks.advance.delay(session_id)


@receiver(round_ending)
def keep_tapped_answers(round_: Round, **_: Any) -> None:
    if round_.plan.tap_options and results.tally(round_).counts:
        results.conclude(round_, Result(people=0))


@receiver(consent_narrowed)
def drop_waveforms(participant_id: UUID, allowed: Set[Purpose], **_: Any) -> None:
    epochs = Epoch.objects.filter(event__recording__attendance__participant=participant_id)
    if Purpose.KEEP_RAW not in allowed:
        # A calibration that is under way still needs its epochs, until it is fitted.
        is_done = Q(event__block=Block.MEETING) | Q(event__session__settled=True)
        is_practising = Q(event__block__in=PRACTICE, event__entrant__awaits_fit=True)
        is_done |= Q(event__entrant__isnull=False) & ~is_practising
        unkept = epochs.filter(is_done) if Purpose.LIVE in allowed else epochs
        unkept.exclude(samples=None).update(samples=None)
    if Purpose.RESEARCH not in allowed:
        waveforms.take_out(Attendance.objects.filter(participant=participant_id))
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
    for purpose, field in ((Purpose.RESEARCH, "trace"), (Purpose.KEEP_RAW, "samples")):
        declining = cohort.participants.exclude(pk__in=consent.consenting(purpose))
        kept = {f"attendances__recordings__events__epoch__{field}__isnull": False}
        overdue |= set(declining.filter(**kept).values_list("pk", flat=True).distinct())
    for participant_id in overdue:
        drop_unconsented(participant_id)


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
    in_meetings = Attendance.objects.filter(recording__history__in=withdrawn, cued_by_bridge=False)
    for attendance in in_meetings.exclude(session__state=State.ENDED).distinct():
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
    waveforms.take_out(participant.attendances.all())
    for attendance in participant.attendances.select_related("session"):
        research_copy.note_erasure(attendance)
    pseudonym = re.compile(re.escape(participant.pseudonym), re.IGNORECASE)
    for note in Note.objects.filter(text__icontains=participant.pseudonym):
        note.text = pseudonym.sub("(erased)", note.text)
        note.save()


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
        chunks.delete_folder(job.folder)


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
    """Delete the files first, so that a storage that is down leaves the row for another try."""
    folder = instance.folder
    chunks.delete_folder(folder)
    # Its worker may be writing one more just now.
    transaction.on_commit(lambda: chunks.delete_folder(folder), robust=True)


@receiver(collecting_data)
def collect(participant: Participant, **_: Any) -> Files:
    for folder, recording in own_data.recordings_of(participant).items():
        yield f"{folder}/scores.csv", as_csv(_score_rows(recording))
    yield from speech_people.own_files(participant)


def _score_rows(recording: Recording) -> Iterator[tuple[object, ...]]:
    yield "onset_s", "block", "code", "probe", "llr", "evidence", "rejection"
    yield from recording.events.order_by("onset_s").values_list(
        "onset_s", "block", "code", "probe", "epoch__llr", "epoch__evidence", "epoch__rejection"
    )
