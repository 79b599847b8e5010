"""The socket on which a host's page sends loudness.

The server speaks every second and the page answers, because a hidden tab's own timers are slowed.
A page that only shows what another one is doing has this socket too, and sends no report.
"""

import asyncio
import math
import time
from contextlib import suppress
from typing import Annotated, Literal
from uuid import UUID

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, TypeAdapter
from redis import RedisError

from devices import protocol
from devices.protocol import Message, Ping, Pong, ProtocolError
from sessions import viewers
from sessions.messaging.sockets import FORBIDDEN, TRY_AGAIN, Socket, with_database
from sessions.models import Session, State
from sessions.speech import loudness, source
from sessions.speech.source import Hearing

STATE_EVERY_S = 1.0
MOST_VALUES = 10 * loudness.RATE_HZ
MOST_CHARACTERS = 16_000
MOST_MESSAGES_A_SECOND = 50
# Full scale is 1, but a browser does not always clip.
LOUDEST = 16.0
# How old a value may be when it arrives, and how far a page's clock may run ahead.
OLDEST_S = 600.0
AHEAD_S = 1.0
BAD_MESSAGE = 4400


Values = Annotated[
    list[Annotated[float, Field(ge=0, le=LOUDEST)] | None], Field(max_length=MOST_VALUES)
]


class Report(Message):
    """The page says that it is listening, and sends each source's values from number `first` on.

    A report holds all that the page has of its period, and is stored in one transaction. So when
    one source has reached the end of a step of speech, no other has more to come for that step.
    """

    type: Literal["report"]
    page: str = Field(pattern=r"^[0-9a-z.-]{1,80}$")
    is_muted: bool = False
    takes_over: bool = False
    first: int = Field(default=0, ge=0, lt=2**53)
    values: dict[Literal["microphone", "tab"], Values] = Field(default={})


class Stop(Message):
    type: Literal["stop"]


class Receipt(Message):
    """Every value before number `until` is stored or refused, so the page may forget it."""

    type: Literal["receipt"] = "receipt"
    source: str
    until: int


class Situation(Message):
    """What every page of the session's hosts is told each second."""

    type: Literal["situation"] = "situation"
    session_state: str
    hearing: Hearing
    source: str


_FROM_PAGE: TypeAdapter[Ping | Report | Stop] = TypeAdapter(
    Annotated[Ping | Report | Stop, Field(discriminator="type")]
)


def take(session: Session, report: Report, host_id: UUID, now_s: float) -> Receipt:
    """Store the values that were measured since the session last began to run, if it still runs."""
    until = report.first + max(map(len, report.values.values()), default=0)
    doing = Hearing.MUTED if report.is_muted else Hearing.LISTENING
    holder = source.hold(session.pk, report.page, doing, takes_over=report.takes_over)
    if holder == report.page and session.state == State.RUNNING and session.started_s is not None:
        from_s = max(session.started_s, session.resumed_s, now_s - OLDEST_S)
        first = max(report.first, math.ceil(from_s * loudness.RATE_HZ))
        stop = min(until, loudness.number_at(now_s + AHEAD_S))
        if first < stop:
            kept = slice(first - report.first, stop - report.first)
            traces: dict[str, ArrayLike] = {
                name: np.array(values[kept], float) for name, values in report.values.items()
            }
            loudness.append_all(session.pk, first, traces, host_id)
    return Receipt(source=holder, until=until)


class LoudnessSocket(Socket):
    """For a speech session's own hosts and its speaker. Each report is checked for access."""

    channel_layer_alias = "none"

    page = ""
    messages = 0
    is_closed = False

    async def connect(self) -> None:
        await self.accept()
        if await self.send_situation():
            self.keep_doing(self.keep_page_told())

    async def disconnect(self, code: int) -> None:
        with suppress(RedisError):
            await self.step_down()

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        if self.is_closed:
            return
        self.messages += 1
        try:
            if self.messages > MOST_MESSAGES_A_SECOND:
                raise ProtocolError(f"At most {MOST_MESSAGES_A_SECOND} messages a second.")
            if text_data is None or len(text_data) > MOST_CHARACTERS:
                raise ProtocolError(f"A message is text of at most {MOST_CHARACTERS} characters.")
            match protocol.parse(_FROM_PAGE, text_data):
                case Ping(sent_s=sent_s):
                    await self.send(Pong(sent_s=sent_s, server_s=time.time()).model_dump_json())
                case Report() as report:
                    await self.answer(await with_database(self.take)(report))
                case Stop():
                    await self.step_down()
        except ProtocolError as error:
            await self.hang_up(BAD_MESSAGE, str(error).encode("ascii", "replace").decode()[:120])
        except RedisError:
            await self.hang_up(TRY_AGAIN)

    def permitted(self) -> tuple[Session, UUID] | None:
        """Return the session and the host's id, for as long as this browser may send to it."""
        viewer = viewers.behind(self)
        # The router has refused any other site's origin. A cookie with none is not from a page.
        if not (
            viewer and viewer.may_run and viewer.session.follows_speech and self.header(b"origin")
        ):
            return None
        return viewer.session, viewer.user.pk

    def take(self, report: Report) -> Receipt | None:
        if (permitted := self.permitted()) is None:
            return None
        session, host_id = permitted
        self.page = report.page
        return take(session, report, host_id, time.time())

    def situation(self) -> Situation | None:
        if (permitted := self.permitted()) is None:
            return None
        page, hearing = source.current(permitted[0].pk)
        return Situation(session_state=permitted[0].state, hearing=hearing, source=page)

    async def keep_page_told(self) -> None:
        while True:
            await asyncio.sleep(STATE_EVERY_S)
            self.messages = 0
            if not await self.send_situation():
                return

    async def send_situation(self) -> bool:
        """Return whether the socket stays open."""
        try:
            situation = await with_database(self.situation)()
        except RedisError:
            await self.hang_up(TRY_AGAIN)
            return False
        await self.answer(situation)
        if situation and situation.session_state == State.ENDED:
            await self.hang_up(FORBIDDEN)
        return not self.is_closed

    async def answer(self, message: Message | None) -> None:
        if message is None:
            await self.hang_up(FORBIDDEN)
        elif not self.is_closed:
            await self.send(message.model_dump_json())

    async def step_down(self) -> None:
        if self.page:
            await asyncio.to_thread(source.release, self.route["pk"], self.page)

    async def hang_up(self, code: int, reason: str | None = None) -> None:
        if not self.is_closed:
            self.is_closed = True
            self.stop_chores()
            await self.close(code, reason)
