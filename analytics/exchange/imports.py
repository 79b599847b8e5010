"""An import from start to finish: a whole session, or nothing at all."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import Max

from analytics import finished_sessions, jobs
from analytics.exchange import preview
from analytics.exchange.import_plan import NEEDED_PURPOSES, ImportPlan
from analytics.exchange.imported_seat import LONGEST_CODE, ImportedSeat
from analytics.exchange.own_export import About
from analytics.exchange.sources import Sources
from analytics.models import EpochFile, Job
from analytics.scores import epoch_files
from participants import audit, consent, erasure
from participants.models import Action, Cohort, Participant, User
from sessions import storage
from sessions.calibration import filing
from sessions.ingest import chunks
from sessions.models import Attendance, Calibration, Cues, Mode, Origin, Recording, Session, Tones
from sessions.planning import removal

Report = Callable[[float, str], None]

_SEATING_PART = 0.9
_SEATING_PART_WITH_SPEECH = 0.3


def check_basis(plan: ImportPlan, cohort: Cohort, administrator: User | None) -> None:
    if not (administrator and administrator.is_active and administrator.is_administrator):
        raise jobs.JobError("Only an administrator can record the consent basis.")
    if cohort.archived_at:
        raise jobs.JobError(f"The cohort {cohort} is archived.")
    if not plan.basis.strip():
        raise jobs.JobError("Say on what basis this EEG may be used.")
    if not set(NEEDED_PURPOSES) <= set(plan.purposes):
        raise jobs.JobError(
            "An import keeps the raw EEG and makes a group estimate, so the basis must cover both."
        )


def run(
    job_id: UUID,
    open_sources: Callable[[Job, ImportPlan], AbstractContextManager[Sources]],
    report: Report = lambda done, message: None,
) -> None:
    """Carry out a queued import, whose `created_by` is the administrator who vouches for it."""

    def work(job: Job, progress: jobs.Progress) -> dict[str, Any]:
        def tell(done: float, message: str) -> None:
            progress(done, message)
            report(done, message)

        plan = ImportPlan.model_validate(job.settings)
        check_basis(plan, job.cohort, job.created_by)
        with open_sources(job, plan) as sources:
            return _import(job, plan, sources, tell)

    try:
        jobs.run(job_id, work)
    except KeyboardInterrupt:
        jobs.cancel(Job.objects.get(pk=job_id))
        raise
    finally:
        if job := Job.objects.filter(pk=job_id).first():
            clear_up(job)


def clear_up(job: Job) -> None:
    """When a job is over, its uploads and their names go. Unless it is done, its session too."""
    if job.is_active or job.state == Job.State.DRAFT:
        return
    storage.delete_folder(job.folder)
    if job.state != Job.State.DONE and job.session:
        for participant in Participant.objects.filter(attendances__session=job.session):
            for kind in (chunks, epoch_files, filing):
                storage.delete_folder(kind.folder_of(participant.pk))
            participant.delete()
        with transaction.atomic():
            Job.objects.filter(pk=job.pk).update(session=None)
            job.session.delete()
    Job.objects.filter(pk=job.pk).update(settings={})


def delete(job: Job, administrator: User) -> None:
    """Undo a finished import: erase the people that it made, and delete its session."""
    if job.state != Job.State.DONE or (session := job.session) is None:
        raise jobs.JobError("Only a finished import can be deleted.")
    people = list(Participant.objects.filter(attendances__session=session))
    if Attendance.objects.filter(participant__in=people).exclude(session=session).exists():
        raise jobs.JobError(
            "Someone from this import has joined a meeting. Erase them on their own page first."
        )
    for participant in people:
        erasure.erase(participant, administrator)
    removal.delete(session, administrator)


def _import(job: Job, plan: ImportPlan, sources: Sources, report: Report) -> dict[str, Any]:
    people = plan.by_person(sources.runs)
    exported = [run.layout.about for runs in people.values() for run in runs if run.layout]
    session = _new_session(job, plan, exported)
    seating = _SEATING_PART_WITH_SPEECH if sources.speech else _SEATING_PART
    for number, (name, runs) in enumerate(people.items()):

        def progress(done: float, number: int = number) -> None:
            report(seating * (number + done) / len(people), f"Person {number + 1} of {len(people)}")

        with transaction.atomic():
            participant = job.cohort.participants.create(name=name[:200])
            consent.record_basis(participant, plan.basis, plan.purposes, job.created_by)
            attendance = finished_sessions.seat(session, participant)
        ImportedSeat(attendance, plan, progress).fill(runs)

    def concluding(done: float) -> None:
        report(seating + (1 - seating) * done, "Estimating the group")

    if sources.speech:
        finished_sessions.follow_speech(session, sources.speech.sources, concluding)
    else:
        finished_sessions.conclude(session, concluding)

    notes = _notes(session, plan, len(people))
    recordings = Recording.objects.filter(attendance__session=session)
    last_probe_s = session.estimates.aggregate(s=Max("onset_s"))["s"] or 0.0
    session.ended_s = max(
        recordings.aggregate(s=Max("stored_until_s"))["s"], last_probe_s, session.started_s or 0
    )
    session.provenance = " ".join([_provenance(plan, len(people), bool(exported)), *notes])
    session.is_assembled = bool(plan.target or plan.speech) and len(people) > 1
    session.save(update_fields=["ended_s", "provenance", "is_assembled"])
    source = f", uploaded by {plan.uploaded_by}" if plan.uploaded_by else ""
    detail = f"Recordings of {len(people)} into session {session.pk}{source}"
    audit.record(Action.IMPORTED, actor=job.created_by, cohort=job.cohort, detail=detail)
    return {"version": 1, "people": len(people), "notes": notes}


@transaction.atomic
def _new_session(job: Job, plan: ImportPlan, exported: Sequence[About]) -> Session:
    """`exported` is what our own export says of the runs that come from it."""
    now_s = float(int(time.time()))
    checks = {c.first_probe: c for about in exported for c in about.checks if plan.target}
    has_pictures = plan.has_pictures or any(about.has_pictures for about in exported)
    session = finished_sessions.create(
        job.cohort,
        now_s,
        now_s,
        title=job.title,
        origin=Origin.IMPORTED,
        refines_models=any(about.refines_models for about in exported),
        mode=Mode.SPEECH if plan.speech else Mode.ATTEND,
        tones=Tones.NONE if plan.speech else Tones.CHECKS if checks else Tones.CONTINUOUS,
        cues=Cues.SCREEN if has_pictures and not plan.speech else Cues.BROWSER,
        provenance="Its import has not finished.",
        has_simulated_eeg=plan.is_simulated,
        target_codes=[code[:LONGEST_CODE] for code in plan.target],
        standard_codes=[code[:LONGEST_CODE] for code in plan.standard],
    )
    for check in checks.values():
        times_s = {"cue_s": now_s + check.cue_s, "end_s": now_s + check.end_s}
        session.checks.create(**check.model_dump() | times_s)
    Job.objects.filter(pk=job.pk).update(session=session)
    return session


def _provenance(plan: ImportPlan, people: int, was_exported: bool) -> str:
    sentences = ["Imported from simulated EEG." if plan.is_simulated else "Imported from files."]
    if was_exported:
        return (
            f"{sentences[0]} It keeps the times and calibrations of the session that was exported."
        )
    if plan.target and people > 1:
        sentences.append(
            f"Assembled afterwards from the separate recordings of {people} people, by matching "
            "each one’s first target, second target and so on. It is not a real meeting."
        )
    if plan.target:
        sentences.append("A person’s first run, or the first half of an only run, calibrates.")
    if plan.speech:
        sentences.append("Each recording is taken to start at the same moment as the talk.")
    return " ".join(sentences)


def _notes(session: Session, plan: ImportPlan, people: int) -> Sequence[str]:
    if plan.speech:
        has_level = session.speech_figures.filter(level__isnull=False).exists()
        return [] if has_level else ["The group has no level at any time. The timeline says why."]
    if not plan.target:
        return ["It has no events, so it holds raw EEG and no scores."]
    calibrations = Calibration.objects.filter(pk__in=session.attendances.values("calibration"))
    usable = calibrations.exclude(verdict=Calibration.Verdict.UNUSABLE).count()
    stored = epoch_files.read_each(EpochFile.objects.filter(recording__attendance__session=session))
    notes = preview.swapped(plan, Counter(epoch.code for _, own in stored for epoch in own))
    if usable < people:
        notes.append(f"Usable calibrations: {usable} of {people}.")
    if usable < (least := session.cohort.min_group_size):
        notes.append(f"A group figure needs {least} people, so this is for per-person study only.")
    elif not session.estimates.filter(share__isnull=False).exists():
        notes.append(
            f"A group figure needs {least} people, and a weak calibration counts as part of one. "
            "These are too few, so this is for per-person study only."
        )
    return notes
