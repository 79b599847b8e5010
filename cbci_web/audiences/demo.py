"""The meeting that `cbci demo` shows."""

import asyncio
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from asgiref.sync import sync_to_async
from django.core.exceptions import ValidationError
from django.db import connection
from django.urls import reverse

from cbci_web.audiences import demo_event, history, simulation, stage, talk, visitor
from cbci_web.audiences.stage import PROTOCOL, PROVENANCE
from participants import links
from participants.models import Cohort, Participant
from participants.models.people import SMALLEST_GROUP
from sessions import lifecycle
from sessions.methods import METHODS
from sessions.models import OPEN_STATES, Event, Mark, Origin, Session

# [seconds, share attending]
SCRIPT = [
    [0, 0.9],
    [40, 0.9],
    [55, 0.25],
    [90, 0.25],
    [105, 0.6],
    [150, 0.6],
    [165, 0.95],
    [240, 0.9],
]
AGENDA = "Welcome\nLast quarter’s figures\nProduct demonstration\nQuestions"
_ITEMS_BEGIN_S = (0, 45, 95, 160)
_ALREADY_RUNNING_S = 75
_CHECK_EVERY_S = 120
_PEOPLE_WITH_A_PAST = 12


class _StoppedError(Exception):
    """The demo is over."""


@dataclass(frozen=True)
class Demo:
    session: Session
    seats: list[stage.Seat]
    visitor: Participant
    speech: talk.Talk
    event: Event

    @property
    def visitor_link(self) -> str:
        onward = urlencode({"next": reverse("join", args=[self.session.pk])}, safe="/")
        return f"{links.issue(self.visitor)}?{onward}"

    async def play(self, url: str) -> None:
        """The audience goes to the cohort's newest open session, so a visitor can host one."""
        async with asyncio.TaskGroup() as parts:
            parts.create_task(visitor.lend_headset(url, self.visitor))
            parts.create_task(self._follow_agenda())
            parts.create_task(self._add_the_rest(url))
            current = self.session
            audience = parts.create_task(
                simulation.attend(url, current, self.seats, current.started_s, in_rounds=True)
            )
            sessions = Session.objects.filter(cohort=current.cohort_id)
            sessions = sessions.filter(state__in=OPEN_STATES).exclude(pk=self.speech.session.pk)
            while True:
                await asyncio.sleep(1)
                await current.arefresh_from_db(fields=["started_s"])
                if (newest := await sessions.afirst()) and newest != current:
                    audience.cancel()
                    current = await _as_simulated(newest)
                    audience = parts.create_task(
                        simulation.attend(url, current, self.seats, in_rounds=True)
                    )

    async def _follow_agenda(self) -> None:
        """Begin each item when its time comes, unless the host already has."""
        marks = self.session.marks.filter(kind=Mark.Kind.AGENDA)
        for number, offset_s in enumerate(_ITEMS_BEGIN_S):
            at_s = (self.session.started_s or 0) + offset_s
            await asyncio.sleep(at_s - time.time())
            session = await Session.objects.aget(pk=self.session.pk)
            if await marks.acount() == number:
                with suppress(ValidationError):
                    await sync_to_async(lifecycle.add_mark)(session, Mark.Kind.AGENDA, at_s=at_s)

    async def _add_the_rest(self, url: str) -> None:
        """Begin the other sessions, but only once the first one has caught up with now."""
        fresh = self.session.estimates.filter(share__isnull=False)
        while not await fresh.filter(onset_s__gt=time.time() - 10).aexists():  # noqa: ASYNC110
            await asyncio.sleep(1)
        await asyncio.gather(self._add_history(), self.speech.play(url))

    async def _add_history(self) -> None:
        stop = threading.Event()
        try:
            await asyncio.to_thread(self._write_history, stop)
        finally:
            stop.set()

    def _write_history(self, stop: threading.Event) -> None:
        def unless_stopped(execute: Callable[..., Any], *query: Any) -> Any:
            """A thread cannot be cancelled, so Ctrl-C reaches this one at its next query."""
            if stop.is_set():
                raise _StoppedError
            return execute(*query)

        people = [seat.participant for seat in self.seats[:_PEOPLE_WITH_A_PAST]]
        with suppress(_StoppedError), connection.execute_wrapper(unless_stopped):
            history.add_finished_sessions(self.session.cohort, people)
            demo_event.add_first_day(self.event, people)
        connection.close()


def set_up(people: int, has_pictures: bool = False) -> Demo:
    stage.end_leftovers()
    least = max(SMALLEST_GROUP, min(5, people - 1))
    cohort = Cohort.objects.create(name="Demo (simulated)", min_group_size=least)
    speech = talk.set_up(cohort, people)
    on_screen = METHODS["screen_checks"].settings() | {"check_every_s": _CHECK_EVERY_S}
    session = cohort.sessions.create(
        title="Quarterly review",
        origin=Origin.SIMULATED,
        provenance=PROVENANCE,
        true_shares=SCRIPT,
        agenda=AGENDA,
        **(on_screen if has_pictures else {"stored_protocol": PROTOCOL.model_dump(mode="json")}),
    )
    lifecycle.start(session, at_s=time.time() - _ALREADY_RUNNING_S)
    seats = [
        stage.new_seat(cohort, f"Simulated person {n + 1}", "Simulated EEG") for n in range(people)
    ]
    guest = Participant.objects.create(cohort=cohort, name="Visitor")
    return Demo(session, seats, guest, speech, demo_event.set_up(cohort))


async def _as_simulated(session: Session) -> Session:
    session.origin, session.provenance = Origin.SIMULATED, PROVENANCE
    session.true_shares = talk.SCRIPT if session.follows_speech else SCRIPT
    await session.asave(update_fields=["origin", "provenance", "true_shares"])
    return session
