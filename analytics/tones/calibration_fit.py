"""Fits one person's calibration from the epochs of their blocks."""

from django.db import transaction
from django.db.models import Q

from analytics.models import Epoch
from analytics.science.p300 import calibration as science
from analytics.scores import fit_attempts
from analytics.scores.batches import stored_epochs
from participants import consent
from participants.models import Purpose
from sessions import cues, steps
from sessions.models import Attendance, Block, Calibration, Event, Recording, Session, Step


def fit(cue: Event) -> None:
    """Fit the blocks before a calibration cue. If that raises an error, the verdict says so."""
    result = fit_attempts.attempt(cue.session_id, f"calibration {cue.pk}", lambda: fitted(cue))
    conclude(cue, result)


def fitted(cue: Event) -> science.Calibration:
    """Return the calibration that the blocks before a cue give."""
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
    return science.calibrate(
        stored_epochs(attend, len(channels)),
        [row.event.is_target for row in attend],
        channels,
        stored_epochs(ignored, len(channels)) if ignored else None,
    )


@transaction.atomic
def conclude(cue: Event, result: science.Calibration | None) -> None:
    """Store a cue's result, or with None a fault. A person is offered it, and a seat takes it."""
    recording = cue.recording
    if not Event.objects.filter(pk=cue.pk, is_pending=True).update(is_pending=False):
        return
    # Nothing is stored if they have since started again, gone back, or changed their headset.
    waiting = Attendance.objects.filter(recording=recording, calibrating_since_s__lte=cue.onset_s)
    if (attendance := waiting.select_for_update(no_key=True).first()) is None:
        return
    fault = science.Calibration(science.Verdict.UNUSABLE, Calibration.FAULT, (*recording.channels,))
    calibration = keep(recording, result or fault, attendance.output_latency_s)
    if cues.source_of(attendance.session, attendance).is_guided:
        waiting.update(candidate=calibration)
    elif calibration.is_usable or not steps.has_usable_model(attendance):
        steps.take_up(attendance, calibration)


def keep(
    recording: Recording, result: science.Calibration, output_latency_s: float | None = None
) -> Calibration:
    return recording.calibrations.create(
        verdict=result.verdict,
        advice=result.advice,
        auc=result.auc,
        balanced_rate=result.balanced_rate,
        discrimination_rate=result.discrimination_rate,
        has_ignore_block=result.has_ignore_block,
        fitted=result.to_dict(),
        output_latency_s=output_latency_s,
    )


def drop_samples(session: Session) -> None:
    """Delete the epochs of finished calibrations, for people who keep no raw EEG."""
    done = session.attendances.exclude(participant__in=consent.consenting(Purpose.KEEP_RAW))
    if session.is_open:
        is_past = Q(step__in=(Step.LISTENING, Step.FOLLOWING, Step.ROUNDS))
        is_calibrating_seat = Q(cued_by_bridge=True, calibration=None)
        done = done.filter(Q(has_left=True) | is_past & ~is_calibrating_seat)
    epochs = Epoch.objects.filter(event__recording__attendance__in=done, samples__isnull=False)
    epochs = epochs.filter(event__entrant=None)  # A round drops its own.
    if epochs.exists():
        epochs.update(samples=None)
