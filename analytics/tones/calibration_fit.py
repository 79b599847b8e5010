"""Fits one person's calibration from the epochs of their blocks."""

from dataclasses import dataclass, replace

from django.db import transaction
from django.db.models import Q

from analytics.science.p300 import calibration as science
from analytics.science.shard.epoch import stacked
from analytics.scores import epoch_files, fit_attempts, keeping
from analytics.tones import model_store, sources
from devices.blocks import Block
from sessions import picture_schedule
from sessions.calibration import cues, steps
from sessions.messaging import changes
from sessions.models import Attendance, Calibration, FitRequest, HistoryEntry, Session, Step


@dataclass(frozen=True)
class Fitted:
    """A new calibration, and the row of the cohort's response that it rests on."""

    model: science.Calibration
    response_id: int | None = None


def fit(request: FitRequest) -> None:
    """Fit the blocks before a request. If that raises an error, the verdict says so."""
    session_id = request.recording.attendance.session_id
    result = fit_attempts.attempt(session_id, f"calibration {request.pk}", lambda: fitted(request))
    conclude(request, result)


def fitted(request: FitRequest) -> Fitted:
    """Return the calibration that the blocks before a request give, with what was known before."""
    recording = request.recording
    attendance, channels = recording.attendance, tuple(recording.channels)
    from_s, to_s = attendance.calibrating_since_s, request.onset_s
    stored = epoch_files.of_recording(recording, epoch_files.during(from_s, to_s), with_waves=True)
    rows = [epoch for epoch in stored if epoch.samples and from_s <= epoch.onset_s <= to_s]
    attend = [epoch for epoch in rows if epoch.block == Block.ATTEND]
    ignored = [epoch for epoch in rows if epoch.block == Block.IGNORE and epoch.is_target]
    known = sources.load(attendance, with_todays_calibrations=attendance.is_extending)
    model = science.calibrate(
        stacked(attend, len(channels)),
        [row.is_target for row in attend],
        channels,
        stacked(ignored, len(channels)) if ignored else None,
        history=[*known.earlier, *filter(None, [known.calibration, known.meeting])],
        cohort=known.cohort,
    )
    if any(row.code == picture_schedule.TARGET for row in attend):  # Each is also seen uncounted.
        model = replace(model, has_ignore_block=True)
    return Fitted(model, known.response_id)


@transaction.atomic
def conclude(request: FitRequest, result: Fitted | None) -> None:
    """Store a request's result, or with None a fault. A person is offered it; a seat takes it."""
    recording = request.recording
    if not FitRequest.objects.filter(pk=request.pk, is_pending=True).update(is_pending=False):
        return
    changes.changed([recording.attendance_id])
    # Nothing is stored if they have since started again, gone back, or changed their headset.
    waiting = Attendance.objects.filter(
        recording=recording, calibrating_since_s__lte=request.onset_s
    )
    if (attendance := waiting.select_for_update(no_key=True).first()) is None:
        return
    fault = science.Calibration(science.Verdict.UNUSABLE, Calibration.FAULT, (*recording.channels,))
    calibration = _keep(attendance, request, result or Fitted(fault))
    if cues.source_of(attendance.session, attendance).is_guided:
        waiting.update(candidate=calibration)
    elif calibration.is_usable or not steps.has_usable_model(attendance):
        steps.take_up(attendance, calibration)


def _keep(attendance: Attendance, request: FitRequest, result: Fitted) -> Calibration:
    from_s, in_use = attendance.calibrating_since_s, attendance.calibration
    if attendance.is_extending and in_use and not in_use.is_reused:
        from_s = from_s if in_use.from_s is None else in_use.from_s
    calibration = model_store.keep(
        request.recording,
        result.model,
        output_latency_s=attendance.output_latency_s,
        cohort_response_id=result.response_id,
        from_s=from_s,
        until_s=request.onset_s,
    )
    # Each checkpoint's summary holds the epochs of the one before, so only the last is kept.
    request.recording.history.filter(is_accepted=False, panel=None).delete()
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
    keeping.drop_samples(done, lambda epoch: epoch.entrant_id is not None)  # A round drops its own.
