"""The socket behind a participant's page: tones to play go out, and true onsets come back.

The server speaks at every beat and the page answers, because a hidden tab's own timers are slowed.
It speaks from memory, and at once when `changes` tells of a change.
"""

import asyncio
import random
import time
from urllib.parse import parse_qs
from uuid import UUID

from redis import RedisError

from devices import protocol
from devices.protocol import Event, Ping, Pong, ProtocolError
from sessions import schedule
from sessions.changes import Subscription
from sessions.models import Attendance, Step
from sessions.participation import page_memory, tabs, trace
from sessions.participation.page_content import PageState
from sessions.participation.page_memory import PageMemory
from sessions.participation.page_messages import FROM_PAGE, Heard, Presence, Refresh, Shown
from sessions.participation.page_reports import PageReports
from sessions.participation.tone_plan import PlannedTone, planned_tones
from sessions.sockets import FORBIDDEN, TRY_AGAIN, Socket, with_database

BEAT_S = 1.0
# For a page that only plays tones. It varies, so that pages that were told together drift apart.
QUIET_BEAT_S = (2.6, 3.0)
# A new page knows the server's clock only after its first beat, and plays nothing until the next.
_FIRST_BEATS = 2
_SHORTEST_BEAT_S = 0.1
# How late a tone may be reported, and how far from its plan it may have sounded.
REPORT_WITHIN_S = 10.0
ON_PLAN_S = 1.0
MOST_MESSAGES_A_BEAT = 50
BAD_MESSAGE = 4400
REPLACED = '{"type": "replaced"}'


class PageSocket(Socket):
    channel_layer_alias = "none"

    memory: PageMemory | None = None
    reports: PageReports | None = None
    subscription: Subscription | None = None
    session_news: int | None = None
    must_look = True
    messages = 0
    is_replaced = wants_trace = False
    traced_until_s = 0.0

    async def connect(self) -> None:
        await self.accept()
        self.unreported: dict[str, PlannedTone] = {}
        self.watched: list[UUID] = []
        self.wanted = asyncio.Event()
        if await self.send_state():
            self.keep_doing(self.keep_page_fed())

    async def disconnect(self, code: int) -> None:
        if self.reports and self.memory:
            self.reports.gone()

    def stop_chores(self) -> None:
        super().stop_chores()
        while self.subscription and self.watched:
            self.subscription.forget(self.watched.pop(), self.note_change)

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        await self.close(BAD_MESSAGE)  # Every good message is answered at once.

    def answer_at_once(self, message: str | bytes) -> str | None:
        memory, reports = self.memory, self.reports
        if memory is None or reports is None or self.messages >= MOST_MESSAGES_A_BEAT:
            return ""
        try:
            said = protocol.parse(FROM_PAGE, message if isinstance(message, str) else "")
        except ProtocolError:
            return None
        self.messages += 1
        if isinstance(said, Ping):
            return Pong(sent_s=said.sent_s, server_s=time.time()).model_dump_json()
        self.take(memory, reports, said)
        return ""

    def take(
        self, memory: PageMemory, reports: PageReports, message: Heard | Presence | Shown | Refresh
    ) -> None:
        match message:
            case Heard():
                self.note_onset(memory, reports, message)
            case Presence():
                reports.presence(message.has_sound)
                self.wants_trace = message.wants_trace
                if message.output_latency_s is not None:
                    memory.note_latency(message.output_latency_s)
            case Shown():
                entrant = memory.latest.entrant
                if entrant and entrant.round_id == message.round and memory.latest.is_running:
                    reports.shown(entrant, message.seen)
            case Refresh():
                self.must_look = True
                self.wanted.set()

    def note_onset(self, memory: PageMemory, reports: PageReports, heard: Heard) -> None:
        tone, attendance = self.unreported.pop(heard.id, None), memory.attendance
        if (
            tone
            and tone.block
            and attendance.recording_since_s is not None
            and attendance.recording_id
            and abs(heard.onset_s - tone.at_s) < ON_PLAN_S
        ):
            event = Event(onset_s=heard.onset_s, code=tone.code, block=tone.block, probe=tone.probe)
            reports.heard(attendance.recording_id, tone.id, event)
            if tone.block != "meeting" and tone.code == schedule.TARGET:
                memory.note_target(tone.block, heard.onset_s)
                self.wanted.set()  # The page shows its progress, and the block may be over.

    def note_change(self, pk: UUID, news: int) -> None:
        if pk == self.route["pk"]:
            self.session_news = news
        else:
            self.must_look = True
        self.wanted.set()

    async def keep_page_fed(self) -> None:
        loop, beats = asyncio.get_running_loop(), 0
        while self.memory:
            beats += 1
            is_quiet = self.memory.is_quiet and beats > _FIRST_BEATS
            beat_s = random.uniform(*QUIET_BEAT_S) if is_quiet else BEAT_S
            timer, rested_at = (
                loop.call_later(beat_s, self.wanted.set),
                loop.time() + _SHORTEST_BEAT_S,
            )
            await self.wanted.wait()
            timer.cancel()
            if loop.time() < rested_at:
                await asyncio.sleep(rested_at - loop.time())
            self.wanted.clear()
            self.messages = 0
            if not await self.send_state():
                return

    async def send_state(self) -> bool:
        try:
            state = await self.current_state()
            if state and state.panel == Step.SIGNAL and self.wants_trace:
                await self.send_trace()
        except RedisError:
            await self.close(TRY_AGAIN)
            return False
        if state is None:
            if self.is_replaced:
                await self.send(REPLACED)
            await self.close(FORBIDDEN)
            return False
        oldest_s = time.time() - REPORT_WITHIN_S
        tones = [*self.unreported.values(), *state.tones]
        self.unreported = {tone.id: tone for tone in tones if tone.at_s > oldest_s}
        await self.send(state.model_dump_json())
        return True

    async def send_trace(self) -> None:
        recording = self.memory.attendance.recording if self.memory else None
        if recording and (
            found := await asyncio.to_thread(trace.since, recording, self.traced_until_s)
        ):
            self.traced_until_s = found.until_s
            await self.send(found.model_dump_json())

    async def current_state(self) -> PageState | None:
        """Return None if the page may no longer be shown. Raise RedisError if news was lost."""
        if self.subscription is None:
            self.subscription = await Subscription.shared()
        self.subscription.check()
        if self.reports:
            self.reports.check()
        news, self.session_news = self.session_news, None
        if self.must_look or self.memory is None or self.memory.is_out_of_date:
            is_routine = not self.must_look and self.memory is not None and self.memory.is_quiet
            self.must_look = False
            self.memory = await with_database(self.look, is_routine=is_routine)()
        elif news is not None:
            session, round_, check = await with_database(page_memory.shared)(self.route["pk"], news)
            if session is None:
                return None
            self.memory.take_shared(session, round_, check)
        if self.memory and self.reports is None:
            self.begin(self.subscription, self.memory)
        return self.memory.state() if self.memory else None

    def begin(self, subscription: Subscription, memory: PageMemory) -> None:
        attendance, now_s = memory.attendance, time.time()
        self.reports = PageReports(attendance.session_id, attendance.pk)
        self.watched = [attendance.session_id, attendance.pk]
        for pk in self.watched:
            subscription.watch(pk, self.note_change)
        self.must_look = True  # Something may have changed between the first look and now.
        # After a reconnection, the page reports what it played meanwhile.
        missed = planned_tones(attendance, now_s - REPORT_WITHIN_S, now_s, memory.check)
        self.unreported = {tone.id: tone for tone in missed}

    def look(self) -> PageMemory | None:
        participant = self.participant()
        if participant is None:
            return None
        attendance = page_memory.attendance_of(self.route["pk"], participant.pk)
        if attendance is None:
            return None
        self.is_replaced = not self.is_newest_tab(attendance)
        return None if self.is_replaced else PageMemory(attendance, self.memory)

    def is_newest_tab(self, attendance: Attendance) -> bool:
        number = parse_qs(self.scope.get("query_string", b"")).get(b"tab", [b""])[0]
        return not number.isdigit() or tabs.claim(attendance.pk, int(number[:16]))
