"""A round as one participant's page gets it."""

import time
from dataclasses import dataclass
from uuid import UUID

from django.urls import reverse
from pydantic import BaseModel

from sessions.models import Attendance, Entrant, Round, Status
from sessions.models.round_plan import Board, Stimulus
from sessions.rounds import transitions

PLAN_AHEAD_S = 5.0
REMEMBERED_S = 60.0
_NO_PRACTICE = "You have not practised with this headset, and this round has no practice."


@dataclass(frozen=True)
class Latest:
    """The session's newest round, and the person's newest entry, which may be to an older one."""

    round: Round | None = None
    entry: Entrant | None = None

    @property
    def entrant(self) -> Entrant | None:
        """Their entry, if they are in that round."""
        entry, round_ = self.entry, self.round
        return entry if entry and round_ and entry.round_id == round_.pk and entry.is_in else None

    @property
    def is_running(self) -> bool:
        return self.round is not None and self.round.is_running


class RoundView(BaseModel):
    """`obstacle` is why they cannot count in it, and `advice` what their practice showed."""

    id: str
    kind: str
    state: str
    question: str
    board: Board | None
    length_s: float
    started_s: float | None
    is_in: bool
    obstacle: str
    advice: str
    stimuli: list[Stimulus]
    pictures: dict[int, str]


def newest_round(session_id: UUID) -> Round | None:
    round_ = transitions.rounds_of(session_id).defer("result").first()
    if round_:
        round_.plan  # noqa: B018  # Read now, because a socket's event loop may not query.
    return round_


def newest_entry(attendance: Attendance) -> Entrant | None:
    entries = attendance.entrants.select_related("calibration").defer("calibration__fitted")
    return entries.order_by("pk").last()


def view(attendance: Attendance, latest: Latest) -> RoundView | None:
    round_, entrant, now_s = latest.round, latest.entrant, time.time()
    if round_ is None or attendance.recording_since_s is None:
        return None
    if not (round_.is_open or (entrant and now_s - (round_.ended_s or 0) < REMEMBERED_S)):
        return None
    stimuli = []
    if entrant and round_.is_running and round_.started_s:
        from_s = now_s - round_.started_s
        coming = round_.plan.between(from_s, from_s + PLAN_AHEAD_S)
        stimuli = [stimulus.model_copy(update={"truth": None}) for stimulus in coming]
    return RoundView(
        id=str(round_.pk),
        kind=round_.kind,
        state=round_.state,
        question=round_.question,
        board=round_.plan.board,
        length_s=round_.plan.length_s,
        started_s=round_.started_s,
        is_in=entrant is not None,
        obstacle=_obstacle(attendance, round_, entrant),
        advice=_advice(round_, entrant),
        stimuli=stimuli,
        pictures={
            s.number: reverse("round-picture", args=[round_.session_id, round_.pk, s.picture])
            for s in stimuli
            if s.picture is not None
        },
    )


def _obstacle(attendance: Attendance, round_: Round, entrant: Entrant | None) -> str:
    if round_.is_decision or round_.state != Round.State.INVITING:
        return ""
    if attendance.status == Status.AWAY:
        return transitions.NO_SIGNAL
    return _NO_PRACTICE if entrant and not (entrant.awaits_fit or entrant.calibration) else ""


def _advice(round_: Round, entrant: Entrant | None) -> str:
    if entrant is None or round_.state != Round.State.DONE:
        return ""
    if entrant.calibration:
        return entrant.calibration.advice
    if round_.is_decision:
        return "Without a practice, each of your answers had the same weight."
    return "No response to the flashes stood out, so you were not counted. Check the headset."
