"""Fits one person's calibration from the epochs of their blocks."""

from dataclasses import dataclass

from django.db import transaction
from django.db.models import Q

from analytics.models import Epoch
from analytics.science.p300 import calibration as science
from analytics.scores import fit_attempts, unkept_samples
from analytics.scores.batches import stored_epochs
from analytics.tones import model_store, sources
from sessions import changes, cues, steps
from sessions.models import Attendance, Block, Calibration, Event, HistoryEntry, Session, Step


@dataclass(frozen=True)
class Fitted:
    """A new calibration, and the row of the cohort's response that it rests on."""

    model: science.Calibration
    response_id: int | None = None


def fit(cue: Event) -> None:
    """Fit the blocks before a calibration cue. If that raises an error, the verdict says so."""
    result = fit_attempts.attempt(cue.session_id, f"calibration {cue.pk}", lambda: fitted(cue))
    conclude(cue, result)


def fitted(cue: Event) -> Fitted:
    """Return the calibration that the blocks before a cue give, with what was known before."""
    recording = cue.recording
    attendance, channels = recording.attendance, tuple(recording.channels)
    rows = Epoch.objects.filter(
        event__recording=recording,
        event__onset_s__range=(attendance.calibrating_since_s, cue.onset_s),
        samples__isnull=False,
    )
    rows = rows.select_related("event").order_by("event__onset_s")
    attend = list(rows.filter(event__block=Block.ATTEND))
    ignored = list(rows.filter(event__block=Block.IGNORE, event__is_target=True))
    if attendance.is_extending:
        model_store.carry_over(attendance)
    known = sources.load(attendance, with_todays_calibrations=attendance.is_extending)
    model = science.calibrate(
        stored_epochs(attend, len(channels)),
        [row.event.is_target for row in attend],
        channels,
        stored_epochs(ignored, len(channels)) if ignored else None,
        history=[*known.earlier, *filter(None, [known.calibration, known.meeting])],
        cohort=known.cohort,
    )
    return Fitted(model, known.response_id)


@transaction.atomic
def conclude(cue: Event, result: Fitted | None) -> None:
    """Store a cue's result, or with None a fault. A person is offered it, and a seat takes it."""
    recording = cue.recording
    if not Event.objects.filter(pk=cue.pk, is_pending=True).update(is_pending=False):
        return
    changes.changed([recording.attendance_id])
    # Nothing is stored if they have since started again, gone back, or changed their headset.
    waiting = Attendance.objects.filter(recording=recording, calibrating_since_s__lte=cue.onset_s)
    if (attendance := waiting.select_for_update(no_key=True).first()) is None:
        return
    fault = science.Calibration(science.Verdict.UNUSABLE, Calibration.FAULT, (*recording.channels,))
    calibration = _keep(attendance, cue, result or Fitted(fault))
    if cues.source_of(attendance.session, attendance).is_guided:
        waiting.update(candidate=calibration)
    elif calibration.is_usable or not steps.has_usable_model(attendance):
        steps.take_up(attendance, calibration)


def _keep(attendance: Attendance, cue: Event, result: Fitted) -> Calibration:
    from_s, in_use = attendance.calibrating_since_s, attendance.calibration
    if attendance.is_extending and in_use and not in_use.is_reused:
        from_s = from_s if in_use.from_s is None else in_use.from_s
    calibration = model_store.keep(
        cue.recording,
        result.model,
        output_latency_s=attendance.output_latency_s,
        cohort_response_id=result.response_id,
        from_s=from_s,
        until_s=cue.onset_s,
    )
    # Each checkpoint's summary holds the epochs of the one before, so only the last is kept.
    cue.recording.history.filter(is_accepted=False, panel=None).delete()
    if summary := result.model.summary:
        kind = HistoryEntry.Kind.CALIBRATION
        model_store.remember(
            attendance, summary, kind=kind, calibration=calibration, is_accepted=False
        )
    return calibration


def drop_samples(session: Session) -> None:
    """Delete the epochs of finished calibrations, for people who keep no raw EEG."""
    done = session.attendances.all()
    if session.is_open:
        is_past = Q(step__in=(Step.LISTENING, Step.FOLLOWING, Step.ROUNDS))
        is_calibrating_seat = Q(cued_by_bridge=True, calibration=None)
        done = done.filter(Q(has_left=True) | is_past & ~is_calibrating_seat)
    unkept_samples.drop(Epoch.objects.filter(event__entrant=None), done)  # A round drops its own.
