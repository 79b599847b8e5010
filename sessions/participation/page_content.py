"""What a participant's page shows."""

import time
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, SerializeAsAny

from devices.blocks import Block
from participants import consent
from participants.models import Purpose
from sessions.calibration import steps
from sessions.models import Attendance, Check, State, Status, Step
from sessions.participation import verdicts
from sessions.participation.tone_plan import (
    PlannedTone,
    hears_meeting,
    planned_tones,
)
from sessions.participation.verdicts import Outcome
from sessions.rounds import round_view
from sessions.rounds.round_view import Latest, RoundView
from sessions.tones import checks, marker_sources

# Far enough for a page whose messages come late, and no further: a pause cancels the rest.
PLAN_AHEAD_S = 5.0
_NO_ROUND = Latest()


class Talk(BaseModel):
    id: str
    title: str


class PageState(BaseModel):
    type: Literal["state"] = "state"
    panel: str
    session_state: str
    is_recording: bool
    stops: int
    has_signal: bool
    is_counted: bool
    is_simulated: bool
    shows_gauge: bool
    channels: dict[str, str]
    restart_reason: str
    notice: str
    is_playing: bool
    is_checking: bool
    progress: float
    can_reuse: bool
    can_borrow: bool
    can_go_back: bool
    has_calibrated: bool
    is_going_on: bool
    standing: str
    can_come_back: bool
    outcome: Outcome | None
    has_headset: bool
    sees_pictures: bool
    tones: list[SerializeAsAny[PlannedTone]]
    round: RoundView | None
    talk: Talk | None


@dataclass(frozen=True)
class Findings:
    """What a page shows that takes queries to find. `targets_s` are the block's stored targets."""

    targets_s: frozenset[float]
    why_out: str
    can_reuse: bool
    can_borrow: bool
    can_come_back: bool
    standing: str
    outcome: Outcome | None


def is_settled(attendance: Attendance) -> bool:
    """Whether they are past setting up."""
    settled = Step.LISTENING, Step.FOLLOWING, Step.ROUNDS
    return attendance.only_answers or attendance.step in settled


def find(attendance: Attendance) -> Findings:
    panel = _panel(attendance)
    is_choosing = panel in steps.CHOOSING and attendance.block_started_s is None
    can_reuse = is_choosing and steps.can_reuse(attendance)
    return Findings(
        targets_s=steps.targets_of_block(attendance),
        why_out=_why_out(attendance) if panel == "left" else "",
        can_reuse=can_reuse,
        can_borrow=is_choosing and not can_reuse and steps.can_borrow(attendance),
        can_come_back=panel == Step.SIGNAL and steps.can_reuse(attendance, with_any_output=True),
        standing=verdicts.standing(attendance) if panel == Step.LISTENING else "",
        outcome=_outcome(attendance) if panel == Step.VERDICT else None,
    )


def page_state(
    attendance: Attendance,
    latest: Latest = _NO_ROUND,
    check: Check | None = None,
    found: Findings | None = None,
) -> PageState:
    """`check` is the session's newest attention check. With `found`, this makes no query."""
    session, recording = attendance.session, attendance.recording
    is_recording = session.is_open and attendance.recording_since_s is not None
    states = recording.channel_states if recording and is_recording else []
    panel, found = _panel(attendance), found or find(attendance)
    return PageState(
        panel=(panel == "left" and found.why_out) or panel,
        session_state=session.state,
        is_recording=attendance.is_being_recorded,
        stops=attendance.stops,
        has_signal=is_recording and attendance.status != Status.AWAY,
        is_counted=attendance.status == Status.READY
        and not attendance.wrong_signal
        and (session.follows_speech or steps.has_usable_model(attendance))
        and session.state == State.RUNNING,
        is_simulated=bool(recording and recording.is_simulated),
        shows_gauge=session.show_gauge_to_participants,
        channels=dict(zip(recording.channels, states, strict=True)) if recording and states else {},
        restart_reason=attendance.restart_reason,
        notice=_notice(attendance) if is_recording else "",
        is_playing=attendance.block_started_s is not None,
        progress=_progress(attendance, len(found.targets_s)),
        can_reuse=found.can_reuse,
        can_borrow=found.can_borrow,
        can_go_back=panel == attendance.step and steps.can_go_back(attendance),
        has_calibrated=steps.has_calibrated(attendance),
        is_going_on=attendance.wanted_targets is not None,
        standing=found.standing,
        can_come_back=found.can_come_back,
        outcome=found.outcome if session.is_open else None,
        has_headset=recording is not None,
        sees_pictures=attendance.sees_pictures,
        talk=Talk(id=str(session.pk), title=session.title) if session.event_id else None,
        **timed_fields(attendance, latest, check),
    )


def timed_fields(attendance: Attendance, latest: Latest, check: Check | None) -> dict[str, Any]:
    """Return those fields of a page's state that change with time alone."""
    now_s, is_open = time.time(), attendance.session.is_open
    view = round_view.view(attendance, latest) if is_open else None
    if latest.is_running:
        return {"is_checking": False, "tones": [], "round": view}
    is_checking = checks.is_under_way(check, now_s) and hears_meeting(attendance)
    return {
        "is_checking": is_checking and attendance.recording_since_s is not None,
        "tones": planned_tones(attendance, now_s, now_s + PLAN_AHEAD_S, check),
        "round": view,
    }


def _why_out(attendance: Attendance) -> str:
    """Return the panel of someone whose consent took them out, or nothing if they just left."""
    if attendance.only_answers or consent.allows(attendance.participant_id, Purpose.LIVE):
        return ""
    agrees = consent.agreeing(Purpose.LIVE).filter(pk=attendance.participant_id).exists()
    return "new-form" if agrees else "withdrawn"


def _panel(attendance: Attendance) -> str:
    if not attendance.session.is_open:
        return "ended"
    if attendance.only_answers and not attendance.has_left:
        return "questions"
    if attendance.recording_since_s is None:
        return "left" if attendance.has_left else "paused"
    has_states = attendance.recording is not None and attendance.recording.channel_states
    return "headset" if attendance.step == Step.SIGNAL and not has_states else attendance.step


def _notice(attendance: Attendance) -> str:
    """Say what the person should know about their signal, and about their bridge's markers."""
    wrong = ""
    if attendance.wrong_signal and attendance.step == Step.LISTENING:
        wrong = (
            f"Your headset’s signal is not like your EEG: {attendance.wrong_signal}. You are left "
            "out of the count until it is back. Check that the sensors touch your skin, or switch "
            "the headset off and on. If that does not help, calibrate again."
        )
    return " ".join(
        filter(
            None, [wrong, verdicts.simulated_notice(attendance), marker_sources.notice(attendance)]
        )
    )


def _progress(attendance: Attendance, targets: int) -> float:
    """The part of the block that is behind. The attend block may stop before it reaches 1."""
    if attendance.step == Step.IGNORE:
        return targets / steps.IGNORED_TARGETS
    if attendance.step == Step.ATTEND:
        heard, most = steps.stretch_heard(attendance, targets)
        return heard / most
    return 0


def _outcome(attendance: Attendance) -> Outcome | None:
    candidate = attendance.candidate
    if candidate is None or steps.is_fitting(attendance):
        return None
    played, _ = steps.stretch_heard(attendance, steps.targets_heard(attendance, Block.ATTEND))
    return verdicts.outcome(
        candidate,
        attendance.reported_count,
        played,
        attendance.calibration,
        verdicts.cannot_hear(attendance),
        attendance.sees_pictures,
    )
