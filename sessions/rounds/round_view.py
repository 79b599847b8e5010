"""A round as one participant's page gets it."""

import time
from dataclasses import dataclass
from functools import lru_cache
from uuid import UUID

from django.urls import reverse
from pydantic import BaseModel

from sessions.models import Attendance, Calibration, Entrant, Round, Status
from sessions.models.round_plan import Board, Stimulus
from sessions.rounds import transitions

PLAN_AHEAD_S = 5.0
# How long a page goes on showing a round that was cancelled, and one that has a result.
REMEMBERED_S = 60.0
RESULT_SHOWN_S = 600.0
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
    """`obstacle` is why their headset cannot count in it, and `advice` what their practice showed.

    `tap_url` takes a tapped answer, and `result_url` gives the group's result once there is one.
    """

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
    tap_options: tuple[str, ...]
    tap_url: str
    result_url: str


def newest_round(session_id: UUID) -> Round | None:
    round_ = transitions.rounds_of(session_id).defer("result").first()
    if round_:
        round_.plan  # noqa: B018  # Read now, because a socket's event loop may not query.
    return round_


def newest_entry(attendance: Attendance) -> Entrant | None:
    entries = attendance.entrants.select_related("calibration").defer("calibration__unfiled")
    return entries.order_by("pk").last()


def view(attendance: Attendance, latest: Latest) -> RoundView | None:
    round_, entrant, now_s = latest.round, latest.entrant, time.time()
    if round_ is None or not attendance.is_taking_part:
        return None
    if attendance.only_answers and not round_.plan.tap_options:
        return None
    shown_for_s = RESULT_SHOWN_S if round_.state == Round.State.DONE else REMEMBERED_S
    if not (round_.is_open or now_s - (round_.ended_s or 0) < shown_for_s):
        return None
    stimuli = []
    if entrant and round_.is_running and round_.started_s:
        from_s = now_s - round_.started_s
        coming = round_.plan.between(from_s, from_s + PLAN_AHEAD_S)
        stimuli = [s if s.truth is None else s.model_copy(update={"truth": None}) for s in coming]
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
        tap_options=round_.plan.tap_options,
        tap_url=_path("round-tap", round_.session_id, round_.pk),
        result_url=_path("round-result", round_.session_id, round_.pk),
    )


@lru_cache(maxsize=64)
def _path(route: str, session_id: UUID, round_id: UUID) -> str:
    """Every page needs it at every beat."""
    return reverse(route, args=[session_id, round_id])


def _obstacle(attendance: Attendance, round_: Round, entrant: Entrant | None) -> str:
    if round_.plan.board is None or round_.state != Round.State.INVITING:
        return ""
    if attendance.status == Status.AWAY:
        return transitions.NO_SIGNAL
    return _NO_PRACTICE if entrant and not (entrant.awaits_fit or entrant.calibration) else ""


def _advice(round_: Round, entrant: Entrant | None) -> str:
    if entrant is None or round_.state != Round.State.DONE:
        return ""
    if round_.started_s is None:
        return "The host closed the poll before the flashing, so only tapped answers counted."
    own = entrant.calibration
    if round_.is_decision:
        has_learned = own is not None and own.verdict == Calibration.Verdict.READY
        return "Your answers counted for more when you seemed sure of them." if has_learned else ""
    if own:
        return own.advice
    return "No response to the flashes stood out, so you were not counted. Check the headset."
