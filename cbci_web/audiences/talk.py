"""The demo's speech session, in which a simulated talker has a simulated audience of its own."""

import asyncio
import time
from collections.abc import Sequence
from dataclasses import dataclass

from asgiref.sync import sync_to_async

from cbci_web.audiences import simulation, stage, talker
from cbci_web.audiences.replay import until_none
from participants import consent, links
from participants.models import Cohort, Purpose
from sessions import lifecycle
from sessions.models import Mode, Origin, Session, State, Tones

# [seconds, share paying attention]. It holds steady through the opening, which is the baseline.
SCRIPT = [[0, 1], [215, 1], [230, 0.2], [320, 0.2], [335, 0.6], [400, 0.6], [415, 1], [420, 1]]
MOST_PEOPLE = 12
_ALREADY_RUNNING_S = 240


@dataclass(frozen=True)
class Talk:
    """A speech session in its lobby, and the people who will listen."""

    session: Session
    seats: Sequence[stage.Seat]

    @property
    def link(self) -> str:
        return links.address("console", self.session.pk)

    async def play(self, url: str) -> None:
        """Start it some minutes ago, so that its baseline is complete, and go on until its end."""
        session, now_s = self.session, time.time()
        await session.arefresh_from_db()
        if session.started_s is None:
            start_s = int(now_s - _ALREADY_RUNNING_S)
            await sync_to_async(talker.store_past)(session, start_s, now_s)
        else:
            start_s = int(now_s)  # The host was quicker.
        if not session.is_open:
            return
        async with asyncio.TaskGroup() as parts:
            audience = parts.create_task(simulation.attend(url, session, self.seats, start_s))
            people = [seat.participant.pk for seat in self.seats]
            coming = consent.consenting(Purpose.LIVE).filter(pk__in=people)
            await until_none(coming.exclude(attendances__session=session))
            await until_none(
                session.attendances.filter(cued_by_bridge=True, has_left=False, recording=None)
            )
            if await Session.objects.filter(pk=session.pk, state=State.LOBBY).aexists():
                await sync_to_async(lifecycle.start)(session, start_s)
            await talker.keep_talking(session, now_s)
            audience.cancel()


def set_up(cohort: Cohort, people: int) -> Talk:
    """Make the session and its seats. Nothing runs until `play` is called."""
    session = cohort.sessions.create(
        title="Research update",
        mode=Mode.SPEECH,
        tones=Tones.NONE,
        origin=Origin.SIMULATED,
        provenance=stage.PROVENANCE,
        true_shares=SCRIPT,
    )
    seats = [
        stage.new_seat(cohort, f"Simulated listener {n + 1}", "Simulated EEG")
        for n in range(min(people, MOST_PEOPLE))
    ]
    return Talk(session, seats)
