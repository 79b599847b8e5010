"""The sockets that gauges listen on. Each message is a whole snapshot, so one may be lost."""

import asyncio
import json
import os
import random
import threading
from contextlib import suppress
from functools import cache
from typing import Any
from uuid import UUID

from channels.layers import get_channel_layer

from analytics import api_tokens
from analytics.figures.versions import Figures, are_for_research
from analytics.gauge import detail, snapshot
from analytics.gauge.snapshot import Snapshot
from analytics.research import record_look
from participants.models import User
from sessions import access, viewers
from sessions.messaging.sockets import FORBIDDEN, Socket, with_database
from sessions.models import Session

# Without a word from the workers, a viewer still gets the database's view this often.
_QUIET_S = 3.0
_SENT_WITHIN_S = 10


def publish(session: Session) -> snapshot.Snapshot:
    """Send the gauge to everyone who watches, and return what a host gets."""
    layer, taken = get_channel_layer(), snapshot.take(session)
    assert layer is not None

    async def send() -> None:
        for socket in (GaugeSocket, PresenterSocket, AudienceGaugeSocket):
            message = {"type": "offer", "text": socket.text_of(taken)}
            await layer.group_send(socket.group(session.pk), message)

    asyncio.run_coroutine_threadsafe(send(), _loop_of(os.getpid())).result(_SENT_WITHIN_S)
    return taken


@cache
def _loop_of(process_id: int) -> asyncio.AbstractEventLoop:
    """Return a loop that lasts, since the channel layer connects to Redis anew for each loop."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="gauges", daemon=True).start()
    return loop


class GaugeSocket(Socket):
    """Group figures, for the hosts and analysts of the session's cohort, and for its speaker."""

    readers = "staff"
    checks_access_every_s = 3.0
    session: Session | None = None
    offered: str | None = None
    is_for_research = False

    @classmethod
    def group(cls, session_id: UUID) -> str:
        return f"gauge.{cls.readers}.{session_id}"

    @staticmethod
    def text_of(taken: Snapshot) -> str:
        return taken.model_dump_json()

    def permitted(self) -> Session | None:
        """The session, for as long as this viewer may see it."""
        if token := self.header(b"authorization").removeprefix("Bearer "):
            user = api_tokens.user_of(token)
            return self.seen_by(user, access.find(user, self.route["pk"])) if user else None
        viewer = viewers.behind(self)
        return self.seen_by(viewer.user, viewer.session) if viewer else None

    def seen_by(self, user: User | None, session: Session | None) -> Session | None:
        """Note which figures this person gets, and return the session."""
        self.is_for_research = bool(user and session and are_for_research(user, session))
        return session

    def text_for(self, session: Session, offered: str | None, is_overdue: bool) -> str:
        """Return the workers' text, unless there is none or it counts someone who declined."""
        if self.is_for_research:
            session = access.with_cohort(session.pk) or session
        shown = Figures(session, self.is_for_research)
        if offered is not None and not shown.is_recomputed:
            return offered
        return self.text_of(snapshot.take(session, is_overdue, shown))

    async def show(self, text: str) -> None:
        await self.send(text)

    async def connect(self) -> None:
        await self.accept()
        self.session = await with_database(self.permitted)()
        if self.session is None:
            await self.close(FORBIDDEN)
            return
        self.news = asyncio.Event()
        await self.channel_layer.group_add(self.group(self.session.pk), self.channel_name)
        self.keep_doing(self.feed())
        self.keep_doing(self.guard())

    async def disconnect(self, code: int) -> None:
        if self.session:
            await self.channel_layer.group_discard(self.group(self.session.pk), self.channel_name)

    async def offer(self, message: dict[str, Any]) -> None:
        """Keep only the newest, so that nothing piles up behind a slow viewer."""
        self.offered = message["text"]
        self.news.set()

    async def feed(self) -> None:
        is_first = True
        while self.session:
            text, self.offered = self.offered, None
            self.news.clear()
            if text is None or self.is_for_research:
                is_overdue = text is None and not is_first
                text = await with_database(self.text_for)(self.session, text, is_overdue)
            await self.show(text)
            is_first = False
            with suppress(TimeoutError):
                async with asyncio.timeout(_QUIET_S):
                    await self.news.wait()

    async def guard(self) -> None:
        """On a clock of its own, so that viewers' checks neither bunch up nor delay a snapshot."""
        while True:
            await asyncio.sleep(self.checks_access_every_s * random.uniform(0.7, 1))
            if (session := await with_database(self.permitted)()) is None:
                self.stop_chores()
                return await self.close(FORBIDDEN)
            self.session = session


class PresenterSocket(GaugeSocket):
    """The figure and its trend, for a screen that the audience sees."""

    readers = "presenter"

    @staticmethod
    def text_of(taken: Snapshot) -> str:
        return taken.for_shared_screen().model_dump_json()


class AudienceGaugeSocket(GaugeSocket):
    """The present figure alone, for participants when the host allows it."""

    readers = "audience"
    checks_access_every_s = 10.0  # There may be hundreds of them.

    @staticmethod
    def text_of(taken: Snapshot) -> str:
        return taken.for_audience().model_dump_json()

    def permitted(self) -> Session | None:
        if (participant := self.participant()) is None:
            return None
        shared = access.meetings_of(participant).filter(show_gauge_to_participants=True)
        return shared.filter(pk=self.route["pk"], attendances__participant=participant).first()


class OverlaySocket(AudienceGaugeSocket):
    checks_access_every_s = GaugeSocket.checks_access_every_s

    def permitted(self) -> Session | None:
        """It shows what its maker may see, because they can open it too."""
        session = access.overlaid(self.route["token"]).select_related("overlay_maker").first()
        return self.seen_by(session.overlay_maker if session else None, session)


class AnalystSocket(GaugeSocket):
    """The gauge with its waveform and posterior, and signal quality by pseudonym."""

    is_audited = False
    is_for_research = True

    def permitted(self) -> Session | None:
        user, _ = self.visitor()
        session = access.studied_by(user).filter(pk=self.route["pk"]).first() if user else None
        if user and session and not self.is_audited:
            self.is_audited = True
            record_look(user, session, "Live signal quality")
        return session

    async def show(self, text: str) -> None:
        assert self.session is not None
        more = await with_database(detail.take)(self.session)
        await self.send(json.dumps({**json.loads(text), "detail": more.model_dump(mode="json")}))
