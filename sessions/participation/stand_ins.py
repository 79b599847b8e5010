"""What a participant's page plays and shows, told to the simulated head that stands in for them.

This happens only in a simulated session. In a real one, a head that always pays attention would
raise the group's figure.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from uuid import UUID

from devices.protocol import Hello, Stimuli, Stimulus
from sessions.ingest.bridge_socket import BridgeSocket
from sessions.messaging.sockets import with_database
from sessions.models import Attendance, Origin, Round, round_plan
from sessions.models.session import OPEN_STATES
from sessions.participation.tone_plan import planned_tones
from sessions.rounds import round_view
from sessions.tones import checks

_LOOK_EVERY_S = 0.5
# Nothing is planned with less notice than this, so nothing is missed.
_TOLD_AHEAD_S = 1.5


def stimuli_between(attendance: Attendance, from_s: float, to_s: float) -> list[Stimulus]:
    """Return the tones and flashes that begin from `from_s` up to `to_s`."""
    round_ = round_view.newest_round(attendance.session_id)
    if round_ and round_.is_running and (started_s := round_.started_s):
        planned = round_.plan.between(from_s - started_s, to_s - started_s)
        return flashes(round_, planned, favourite(round_))
    return [
        Stimulus(
            onset_s=tone.at_s,
            pitch_hz=tone.pitch_hz or None,
            is_attended=tone.is_target and tone.block != "ignore",
        )
        for tone in planned_tones(attendance, from_s, to_s, checks.newest(attendance.session))
    ]


def flashes(round_: Round, planned: Sequence[round_plan.Stimulus], cell: int) -> list[Stimulus]:
    """Return these flashes as someone sees them who watches each cue, and after that `cell`."""
    if (board := round_.plan.board) is None:
        return []
    return [
        Stimulus(
            onset_s=(round_.started_s or 0) + flash.offset_s,
            is_attended=(cell if flash.cue is None else flash.cue) in board.lines[flash.line or 0],
        )
        for flash in planned
    ]


def favourite(round_: Round) -> int:
    """Return the option that simulated people lean to."""
    return round_.pk.int % max(1, len(round_.plan.options))


async def coming(participant_id: UUID) -> AsyncIterator[list[Stimulus]]:
    """Give each stimulus of the person's present meeting once, shortly before it comes."""

    def look(from_s: float, to_s: float) -> list[Stimulus]:
        present = Attendance.objects.filter(
            participant=participant_id, has_left=False, session__state__in=OPEN_STATES
        )
        simulated = present.filter(session__origin=Origin.SIMULATED)
        attendance = simulated.select_related("session").first()
        return stimuli_between(attendance, from_s, to_s) if attendance else []

    told_until_s = time.time()
    while True:
        from_s, told_until_s = told_until_s, time.time() + _TOLD_AHEAD_S
        if stimuli := await with_database(look)(from_s, told_until_s):
            yield stimuli
        await asyncio.sleep(_LOOK_EVERY_S)


class TellingBridgeSocket(BridgeSocket):
    """The bridges' socket, which also tells a simulated head of the stimuli if it asks."""

    async def welcome(self, hello: Hello) -> None:
        await super().welcome(hello)
        if hello.simulated and hello.wants_stimuli:
            self.keep_doing(self.tell())

    async def tell(self) -> None:
        async for stimuli in coming(self.device.participant_id):
            if self.is_refused:
                return
            await self.say(Stimuli(stimuli=tuple(stimuli)))
