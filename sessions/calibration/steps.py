"""A participant's way from the signal check to listening.

The ignore block comes first, while the target is still just another tone to them. The attend
block is fitted at checkpoints, and stops at the first that is good enough. Someone whose response
is known, from their history or from their cohort, may skip both.

With pictures there is no sound check, no ignore block and no count. The attend block has a fixed
length, so that each picture is counted equally often.
"""

import time
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import Max, QuerySet

from devices.blocks import Block
from sessions import picture_schedule
from sessions.calibration import cues, history
from sessions.calibration.history import SAME_OUTPUT_S
from sessions.messaging import changes
from sessions.models import (
    Attendance,
    Calibration,
    CalibrationTarget,
    FitRequest,
    HistoryEntry,
    Recording,
    Step,
)

IGNORED_TARGETS = 20
CHECKPOINTS = (15, 22, 30, 40, 50, 60)
# How many more targets someone hears each time that they choose to go on for longer.
FURTHER_TARGETS = 30
# With this many ignored targets in their history, a person needs no new ignore block.
_ENOUGH_IGNORED = 15
# A page that dropped some pictures still ends on time, if it showed this many targets.
_FEWEST_PICTURE_TARGETS = 30

NEW_HEADSET = "Your headset changed, so it needs its own calibration."
NEW_OUTPUT = "Your sound output changed, so the tones may reach you at a different moment."

_UNCALIBRATED = (Step.SIGNAL, Step.FOLLOWING)
_SETTING_UP = (
    *(Step.SIGNAL, Step.SOUND, Step.PICTURES),
    *(Step.IGNORE, Step.ATTEND, Step.COUNT, Step.VERDICT),
)
# The steps at which someone may take a quicker way than a calibration.
CHOOSING = (Step.IGNORE, Step.PICTURES)


def change_headset(attendance: Attendance, recording: Recording) -> None:
    reason = NEW_HEADSET if attendance.recording and attendance.step not in _UNCALIBRATED else ""
    _drop_model(attendance, recording=recording)
    if cues.source_of(attendance.session, attendance).is_guided:
        restart(attendance, Step.SIGNAL, reason)


def change_output(attendance: Attendance, *, is_measured: bool = False) -> None:
    """Go back to the sound check. `is_measured` says that the browser saw the delay change."""
    if attendance.step not in (*_UNCALIBRATED, Step.SOUND) and not attendance.sees_pictures:
        _drop_model(attendance)
        restart(attendance, Step.SOUND, NEW_OUTPUT)
        if not is_measured:
            history.distrust_outputs(attendance)


def restart(attendance: Attendance, step: Step, reason: str = "") -> None:
    """Drop whatever was heard towards a new calibration. The one in use stays."""
    _save(
        attendance,
        step=step,
        restart_reason=reason,
        candidate=None,
        calibrating_since_s=time.time(),
        block_started_s=None,
        reported_count=None,
        wanted_targets=None,
        is_extending=False,
        wrong_signal="",
    )


def start_afresh(attendance: Attendance) -> None:
    """Drop the calibration in use too, and go back to the signal check."""
    _drop_model(attendance)
    restart(attendance, Step.SIGNAL)


def skip_tones(attendance: Attendance) -> None:
    """Take part in rounds alone, with or without a headset."""
    if attendance.step != Step.LISTENING:
        restart(attendance, Step.ROUNDS)


def confirm_signal(attendance: Attendance) -> None:
    if attendance.step == Step.SIGNAL and attendance.recording and attendance.session.has_tones:
        _save(attendance, **_after_signal(attendance))


def _after_signal(attendance: Attendance) -> dict[str, Any]:
    """Return the fields of the step after the signal check. Screens differ little in delay."""
    if attendance.sees_pictures:
        return {"step": Step.PICTURES, "output_latency_s": 0.0}
    return {"step": Step.SOUND}


def choose_cues(attendance: Attendance, *, prefers_tones: bool) -> None:
    """Change between pictures and tones. A model of the one cannot read the other."""
    if attendance.session.has_pictures and attendance.prefers_tones != prefers_tones:
        _drop_model(attendance, prefers_tones=prefers_tones, output_latency_s=None)
        restart(attendance, Step.SIGNAL)
        confirm_signal(attendance)


def begin_pictures(attendance: Attendance) -> None:
    if attendance.step == Step.PICTURES:
        restart(attendance, Step.ATTEND)
        begin_block(attendance)


def stop_pictures(attendance: Attendance) -> None:
    """Show no more pictures until they ask again. The calibration in use stays."""
    if attendance.sees_pictures and attendance.step in (Step.ATTEND, Step.LISTENING):
        restart(attendance, Step.FOLLOWING if attendance.session.follows_speech else Step.PICTURES)


def follow_speaker(attendance: Attendance) -> None:
    """Just listen in a speech session, with no tones and so with no calibration."""
    if attendance.session.follows_speech and attendance.recording:
        restart(attendance, Step.FOLLOWING)


def join_checks(attendance: Attendance) -> None:
    """Set up for a speech session's attention checks, which need a calibration."""
    if attendance.step == Step.FOLLOWING and attendance.session.has_checks:
        restart(attendance, Step.LISTENING if has_usable_model(attendance) else Step.SIGNAL)
        confirm_signal(attendance)


def confirm_sound(attendance: Attendance, output_latency_s: float) -> None:
    if attendance.step != Step.SOUND:
        return
    before_s = attendance.output_latency_s
    if before_s is not None and abs(output_latency_s - before_s) > SAME_OUTPUT_S:
        _drop_model(attendance)
    _save(attendance, output_latency_s=output_latency_s)
    restart(attendance, Step.IGNORE)


def calibrate_unless_known(attendance: Attendance) -> None:
    """After the sound check, begin to calibrate, unless there is a quicker way to offer."""
    if attendance.step != Step.IGNORE or can_reuse(attendance) or can_borrow(attendance):
        return
    if history.has_any(attendance) and _has_ignored_enough(attendance):
        _save(attendance, step=Step.ATTEND)
    else:
        begin_block(attendance)


def _has_ignored_enough(attendance: Attendance) -> bool:
    earlier = history.entries(attendance).exclude(recording=attendance.recording)
    return earlier.filter(ignored_targets__gte=_ENOUGH_IGNORED).exists()


def begin_block(attendance: Attendance) -> None:
    if attendance.step in (Step.IGNORE, Step.ATTEND) and attendance.block_started_s is None:
        _save(attendance, block_started_s=time.time())


def move_on(attendance: Attendance) -> None:
    """End a block that has run its course, and ask for a fit at each checkpoint."""
    if attendance.block_started_s is None:
        return
    if attendance.step == Step.IGNORE:
        if len(targets_of_block(attendance)) >= IGNORED_TARGETS:
            _save(attendance, step=Step.ATTEND, block_started_s=None)
        return
    onsets_s = _targets_s(attendance, Block.ATTEND)
    cue_s = _fit_requests(attendance).aggregate(at=Max("onset_s", default=0))["at"]
    fitted, heard = sum(onset_s < cue_s for onset_s in onsets_s), len(onsets_s)
    candidate, wanted = attendance.candidate, attendance.wanted_targets
    checkpoints = checkpoints_of(attendance)
    is_ready = candidate is not None and candidate.verdict == Calibration.Verdict.READY
    is_enough = is_ready and not wanted
    if not is_enough and any(fitted < checkpoint <= heard for checkpoint in checkpoints):
        request_fit(attendance.recording_id, after_s=max(onsets_s))
    if is_enough or heard >= checkpoints[-1]:
        step = Step.VERDICT if attendance.sees_pictures else Step.COUNT
        _save(attendance, step=step, block_started_s=None)


def request_fit(recording_id: UUID | None, after_s: float) -> FitRequest:
    """Ask for a fit of the calibration's tones up to `after_s`. Asking twice adds one request."""
    return FitRequest.objects.get_or_create(recording_id=recording_id, onset_s=after_s + 0.001)[0]


def checkpoints_of(attendance: Attendance) -> tuple[int, ...]:
    """Return the numbers of targets in the present block at which `move_on` has work."""
    if attendance.step == Step.IGNORE:
        return (IGNORED_TARGETS,)
    wanted = attendance.wanted_targets
    if not attendance.sees_pictures:
        return (wanted,) if wanted else CHECKPOINTS
    whole, started_s = picture_schedule.CALIBRATION_TARGETS, attendance.block_started_s
    is_over = started_s is not None and time.time() > started_s + picture_schedule.CALIBRATION_S
    return ((wanted or whole) - is_over * (whole - _FEWEST_PICTURE_TARGETS),)


def targets_of_block(attendance: Attendance) -> frozenset[float]:
    """Return the onsets of the stored targets, if they are in a block of their calibration."""
    if attendance.step not in (Step.IGNORE, Step.ATTEND):
        return frozenset()
    return frozenset(_targets_s(attendance, attendance.step))


def stretch_heard(attendance: Attendance, heard: int) -> tuple[int, int]:
    """Of `heard` targets, return those since they last began to count, and the most to come."""
    further = _further_targets(attendance)
    if wanted := attendance.wanted_targets:
        return heard - (wanted - further), further
    return heard, further if attendance.sees_pictures else CHECKPOINTS[-1]


def _further_targets(attendance: Attendance) -> int:
    return picture_schedule.CALIBRATION_TARGETS if attendance.sees_pictures else FURTHER_TARGETS


def report_count(attendance: Attendance, count: int) -> None:
    if attendance.step == Step.COUNT:
        _save(attendance, step=Step.VERDICT, reported_count=count)


def is_fitting(attendance: Attendance) -> bool:
    return _fit_requests(attendance).filter(is_pending=True).exists()


@transaction.atomic
def accept_verdict(attendance: Attendance) -> None:
    """Put the new calibration to use, and listen.

    One that shows nothing is accepted too, unless it would replace one that does. Its owner then
    counts for nothing until the meeting shows their response.
    """
    candidate = attendance.candidate
    if attendance.step != Step.VERDICT or candidate is None or is_fitting(attendance):
        return
    if candidate.is_usable or not has_usable_model(attendance):
        take_up(attendance, candidate)
        restart(attendance, Step.LISTENING)


def take_up(attendance: Attendance, calibration: Calibration) -> None:
    """Make it the calibration in use. In the history too, it replaces today's earlier ones."""
    today = HistoryEntry.objects.filter(recording=calibration.recording_id)
    if calibration.recording and not attendance.is_extending:
        alike = today.filter(setup=history.setup_of(attendance, calibration.recording))
        alike.exclude(kind=HistoryEntry.Kind.MEETING).update(is_accepted=False)
    today.filter(calibration=calibration).update(is_accepted=True)
    _save(attendance, calibration=calibration, awaits_model=calibration.is_forgotten)


def go_on(attendance: Attendance) -> None:
    """Count more targets, to add to the new calibration or else to the one in use."""
    if attendance.step == Step.LISTENING:
        restart(attendance, Step.ATTEND)
        _save(attendance, is_extending=True, wanted_targets=_further_targets(attendance))
    elif attendance.step == Step.VERDICT:
        wanted = targets_heard(attendance, Block.ATTEND) + _further_targets(attendance)
        _save(attendance, step=Step.ATTEND, wanted_targets=wanted, reported_count=None)


def has_usable_model(attendance: Attendance) -> bool:
    """Whether the calibration in use can read their response."""
    return attendance.calibration is not None and attendance.calibration.is_usable


def has_calibrated(attendance: Attendance) -> bool:
    """Whether the model in use began with a calibration of their own, today or earlier."""
    in_use = attendance.calibration
    return in_use is not None and (in_use.is_reused or in_use.auc is not None)


def can_go_back(attendance: Attendance) -> bool:
    """Whether they are making a new calibration, and still have the one that they listened with."""
    return attendance.step in _SETTING_UP and attendance.calibration is not None


def go_back(attendance: Attendance) -> None:
    """Give up the new calibration, and listen with the old one."""
    if can_go_back(attendance):
        restart(attendance, Step.LISTENING)


def can_reuse(attendance: Attendance, *, with_any_output: bool = False) -> bool:
    """Whether they can start at once, on what earlier meetings showed."""
    if attendance.calibration or not (attendance.session.has_tones and history.has_any(attendance)):
        return False
    return history.is_known(attendance, with_any_output=with_any_output)


def come_back(attendance: Attendance, output_latency_s: float) -> None:
    """Go from the signal check straight to listening, or to the sound check for a new output."""
    if attendance.step == Step.SIGNAL and can_reuse(attendance, with_any_output=True):
        confirm_signal(attendance)
        confirm_sound(attendance, output_latency_s)
        if not (reuse(attendance) or attendance.sees_pictures):
            restart(attendance, Step.SOUND, NEW_OUTPUT)


@transaction.atomic
def reuse(attendance: Attendance) -> bool:
    """Listen with what earlier meetings showed, and return whether that was possible."""
    if (
        attendance.step not in CHOOSING
        or attendance.calibration
        or not history.is_known(attendance)
    ):
        return False
    _save(attendance, awaits_model=history.shows_noise(attendance))
    restart(attendance, Step.LISTENING)
    return True


def can_borrow(attendance: Attendance) -> bool:
    """Whether they can start with no calibration, on the response of their cohort."""
    return attendance.calibration is None and history.has_proved_cohort(attendance)


def borrow(attendance: Attendance) -> None:
    """Listen with no calibration. A worker makes their model after the first 30 s of tones."""
    if attendance.step in CHOOSING and can_borrow(attendance):
        restart(attendance, Step.LISTENING)


def targets_heard(attendance: Attendance, block: Block) -> int:
    return len(_targets_s(attendance, block))


def _drop_model(attendance: Attendance, **fields: Any) -> None:
    _save(attendance, calibration=None, awaits_model=False, learned_targets=0, **fields)


def _targets_s(attendance: Attendance, block: str) -> list[float]:
    own = CalibrationTarget.objects.filter(recording=attendance.recording_id, block=block)
    since = own.filter(onset_s__gte=attendance.calibrating_since_s)
    return list(since.values_list("onset_s", flat=True))


def _fit_requests(attendance: Attendance) -> QuerySet[FitRequest]:
    own = FitRequest.objects.filter(recording=attendance.recording_id)
    return own.filter(onset_s__gte=attendance.calibrating_since_s)


def _save(attendance: Attendance, **fields: Any) -> None:
    for name, value in fields.items():
        setattr(attendance, name, value)
    Attendance.objects.filter(pk=attendance.pk).update(**fields)
    changes.changed([attendance.pk])
