"""A participant's way from the signal check to listening.

The ignore block comes first, while the target is still just another tone to them. The attend
block is fitted at checkpoints, and stops at the first that is good enough.
"""

import time
from datetime import timedelta
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from sessions import changes, cues
from sessions.models import Attendance, Block, Calibration, Event, Recording, Step

IGNORED_TARGETS = 20
CHECKPOINTS = (30, 40, 50, 60)
REUSABLE_FOR = timedelta(days=30)
# Wired and wireless outputs differ by far more than this, and one output varies by far less.
SAME_OUTPUT_S = 0.08

NEW_HEADSET = "Your headset changed, so it needs its own calibration."
NEW_OUTPUT = "Your sound output changed, so the tones may reach you at a different moment."

_UNCALIBRATED = (Step.SIGNAL, Step.FOLLOWING)


def change_headset(attendance: Attendance, recording: Recording) -> None:
    reason = NEW_HEADSET if attendance.recording and attendance.step not in _UNCALIBRATED else ""
    _save(attendance, recording=recording, calibration=None)
    if cues.source_of(attendance.session, attendance).is_guided:
        restart(attendance, Step.SIGNAL, reason)


def change_output(attendance: Attendance) -> None:
    if attendance.step not in (*_UNCALIBRATED, Step.SOUND):
        restart(attendance, Step.SOUND, NEW_OUTPUT)
        # A browser does not always know an output's delay, so none made before can be trusted.
        earlier = Calibration.objects.filter(
            recording__attendance__participant=attendance.participant_id
        )
        earlier.update(output_latency_s=None)


def restart(attendance: Attendance, step: Step, reason: str = "") -> None:
    """Drop the calibration, and whatever was heard towards a new one."""
    _save(
        attendance,
        step=step,
        restart_reason=reason,
        calibration=None,
        calibrating_since_s=time.time(),
        block_started_s=None,
        reported_count=None,
        wrong_signal="",
    )


def skip_tones(attendance: Attendance) -> None:
    """Take part in rounds alone, with or without a headset."""
    if attendance.step != Step.LISTENING:
        restart(attendance, Step.ROUNDS)


def confirm_signal(attendance: Attendance) -> None:
    if attendance.step == Step.SIGNAL and attendance.recording and attendance.session.has_tones:
        _save(attendance, step=Step.SOUND)


def follow_speaker(attendance: Attendance) -> None:
    """Just listen in a speech session, with no tones and so with no calibration."""
    if attendance.session.follows_speech and attendance.recording:
        restart(attendance, Step.FOLLOWING)


def join_checks(attendance: Attendance) -> None:
    """Set up for a speech session's attention checks, which need a calibration."""
    if attendance.step == Step.FOLLOWING and attendance.session.has_checks:
        restart(attendance, Step.SOUND)


def confirm_sound(attendance: Attendance, output_latency_s: float) -> None:
    if attendance.step == Step.SOUND:
        _save(attendance, output_latency_s=output_latency_s)
        restart(attendance, Step.IGNORE)


def begin_block(attendance: Attendance) -> None:
    if attendance.step in (Step.IGNORE, Step.ATTEND) and attendance.block_started_s is None:
        _save(attendance, block_started_s=time.time())


def move_on(attendance: Attendance) -> None:
    """End a block that has run its course, and ask for a fit at each checkpoint."""
    if attendance.block_started_s is None:
        return
    if attendance.step == Step.IGNORE:
        if targets_heard(attendance, Block.IGNORE) >= IGNORED_TARGETS:
            _save(attendance, step=Step.ATTEND, block_started_s=None)
        return
    heard = targets_heard(attendance, Block.ATTEND)
    passed = sum(heard >= checkpoint for checkpoint in CHECKPOINTS)
    calibration = attendance.calibration
    is_ready = calibration is not None and calibration.verdict == Calibration.Verdict.READY
    if not is_ready and passed > _events(attendance, Block.CALIBRATE).count():
        last = _events(attendance, Block.ATTEND).latest("onset_s")
        last.recording.add_calibration_cue(last.onset_s)
    if is_ready or passed == len(CHECKPOINTS):
        _save(attendance, step=Step.COUNT, block_started_s=None)


def report_count(attendance: Attendance, count: int) -> None:
    if attendance.step == Step.COUNT:
        _save(attendance, step=Step.VERDICT, reported_count=count)


def is_fitting(attendance: Attendance) -> bool:
    return _events(attendance, Block.CALIBRATE).filter(is_pending=True).exists()


def accept_verdict(attendance: Attendance) -> None:
    calibration = attendance.calibration
    if attendance.step == Step.VERDICT and calibration and calibration.is_usable:
        _save(attendance, step=Step.LISTENING)


def reusable(attendance: Attendance) -> Calibration | None:
    """The latest calibration that this person took into a meeting with this headset and output."""
    if (latency_s := attendance.output_latency_s) is None:
        return None
    same_output = (latency_s - SAME_OUTPUT_S, latency_s + SAME_OUTPUT_S)
    found = _earlier_calibrations(attendance).filter(output_latency_s__range=same_output)
    return found.order_by("-made_at").first()


def has_calibrated_before(attendance: Attendance) -> bool:
    """Whether a calibration can be reused, if the sound output turns out to be the same."""
    return attendance.session.has_tones and _earlier_calibrations(attendance).exists()


def come_back(attendance: Attendance, output_latency_s: float) -> None:
    """Go from the signal check straight to listening, or to the sound check for a new output."""
    if attendance.step == Step.SIGNAL and has_calibrated_before(attendance):
        confirm_signal(attendance)
        confirm_sound(attendance, output_latency_s)
        reuse(attendance)
        if attendance.calibration is None:
            restart(attendance, Step.SOUND, NEW_OUTPUT)


def reuse(attendance: Attendance) -> None:
    calibration = reusable(attendance)
    if attendance.step == Step.IGNORE and attendance.recording and calibration:
        # A copy, so that this session stays whole when the earlier one reaches its retention.
        calibration.pk, calibration.recording = None, attendance.recording
        calibration.is_reused = True
        calibration.save()
        _save(attendance, calibration=calibration, step=Step.LISTENING, block_started_s=None)


def targets_heard(attendance: Attendance, block: Block) -> int:
    return _events(attendance, block).filter(is_target=True).count()


def _earlier_calibrations(attendance: Attendance) -> QuerySet[Calibration]:
    if (recording := attendance.recording) is None:
        return Calibration.objects.none()
    same = ("model", "channels", "rate_hz", "unit", "is_simulated")
    taken = Attendance.objects.filter(participant=attendance.participant_id, step=Step.LISTENING)
    return Calibration.objects.filter(
        pk__in=taken.values("calibration"),
        made_at__gt=timezone.now() - REUSABLE_FOR,
        output_latency_s__isnull=False,
        **{f"recording__{name}": getattr(recording, name) for name in same},
    )


def _events(attendance: Attendance, block: Block) -> QuerySet[Event]:
    since_s = attendance.calibrating_since_s
    return Event.objects.filter(recording=attendance.recording, block=block, onset_s__gte=since_s)


def _save(attendance: Attendance, **fields: Any) -> None:
    for name, value in fields.items():
        setattr(attendance, name, value)
    attendance.save(update_fields=fields)
    changes.changed([attendance.pk])
