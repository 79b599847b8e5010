"""The socket behind a participant's page: tones to play go out, and true onsets come back.

The server speaks at every beat and the page answers, because a hidden tab's own timers are slowed.
It speaks from memory, and at once when `changes` tells of a change.
"""

import asyncio
import random
import time
from collections.abc import Callable
from functools import cache
from urllib.parse import parse_qs
from uuid import UUID

from redis import RedisError

from devices import protocol
from devices.protocol import Ping, Pong, ProtocolError
from sessions.ingest.writer import GateLostError
from sessions.messaging import sign_in_watch
from sessions.messaging.changes import Subscription
from sessions.messaging.sockets import FORBIDDEN, TRY_AGAIN, Batched, Socket, with_database
from sessions.models import Attendance, Step
from sessions.models.round import ON_PLAN_S
from sessions.participation import page_memory, tabs, trace
from sessions.participation.page_content import PageState
from sessions.participation.page_event import EventPage
from sessions.participation.page_memory import PageMemory, Shared
from sessions.participation.page_messages import (
    FROM_PAGE,
    Heard,
    Move,
    Presence,
    Refresh,
    Said,
    Seen,
    Shown,
)
from sessions.participation.page_reports import PageReports
from sessions.participation.tone_plan import PlannedTone, planned_tones

BEAT_S = 1.0
# For a page that only plays tones. It varies, so that pages that were told together drift apart.
QUIET_BEAT_S = (2.6, 3.0)
# A new page knows the server's clock only after its first beat, and plays nothing until the next.
_FIRST_BEATS = 2
_SHORTEST_BEAT_S = 0.1
# After a lost connection, a page repeats its reports of this long. The earlier ones are stored.
REPORT_WITHIN_S = 45.0
MOST_MESSAGES_A_BEAT = 250
BAD_MESSAGE = 4400
REPLACED = '{"type": "replaced"}'

# An attendance says that the page's person is now in another talk.
_Found = PageMemory | Attendance | None


class PageSocket(Socket):
    channel_layer_alias = "none"

    memory: PageMemory | None = None
    reports: PageReports | None = None
    subscription: Subscription | None = None
    session_news: int | None = None
    must_look = must_sign_in = True
    participant_id: UUID | None = None
    event: EventPage | None = None
    has_sound: bool | None = None
    messages = 0
    is_replaced = wants_trace = False
    traced_until_s = 0.0

    async def connect(self) -> None:
        await self.accept()
        self.unreported: dict[str, PlannedTone] = {}
        self.session_id: UUID = self.route["pk"]
        self.watched: set[UUID] = set()
        self.wanted = asyncio.Event()
        if await self.send_state() and self.memory:
            self.keep_doing(self.keep_page_fed())
            self.keep_doing(self.watch_sign_in(self.memory.attendance.participant_id))

    async def disconnect(self, code: int) -> None:
        self.note_presence(None)

    def stop_chores(self) -> None:
        super().stop_chores()
        if self.reports:
            self.reports.writer.close()
        while self.subscription and self.watched:
            self.subscription.forget(self.watched.pop(), self.note_change)

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        memory, reports = self.memory, self.reports
        if memory is None or reports is None or self.messages >= MOST_MESSAGES_A_BEAT:
            return
        self.messages += 1
        try:
            said = protocol.parse(FROM_PAGE, text_data or "")
        except ProtocolError:
            await self.close(BAD_MESSAGE)
            return
        if isinstance(said, Ping):
            await self.send(Pong(sent_s=said.sent_s, server_s=time.time()).model_dump_json())
        else:
            self.take(memory, reports, said)

    def take(self, memory: PageMemory, reports: PageReports, message: Said) -> None:
        match message:
            case Heard():
                self.note_onset(memory, reports, message.id, message.onset_s)
            case Seen():
                for tone_id, onset_s in message.onsets:
                    self.note_onset(memory, reports, tone_id, onset_s)
            case Presence():
                self.note_presence(message.has_sound)
                self.has_sound, self.wants_trace = message.has_sound, message.wants_trace
                if message.output_latency_s is not None:
                    memory.note_latency(message.output_latency_s)
            case Shown():
                entrant = memory.latest.entrant
                if entrant and entrant.round_id == message.round and memory.latest.is_running:
                    reports.shown(entrant, message.seen)
            case Refresh():
                self.must_look = True
                self.wanted.set()
            case Move() if self.event:
                self.event.wanted_talk = message.to
                self.wanted.set()

    def note_presence(self, has_sound: bool | None) -> None:
        attendance = self.memory and self.memory.attendance
        if self.reports and attendance and attendance.session.is_open and not attendance.has_left:
            self.reports.presence(has_sound)

    def note_onset(
        self, memory: PageMemory, reports: PageReports, tone_id: str, onset_s: float
    ) -> None:
        tone, attendance = self.unreported.pop(tone_id, None), memory.attendance
        if (
            tone
            and tone.block
            and attendance.recording_since_s is not None
            and attendance.recording_id
            and abs(onset_s - tone.at_s) < ON_PLAN_S
        ):
            reports.heard(attendance.recording_id, tone, onset_s)
            if tone.block != "meeting" and tone.is_target:
                memory.note_target(tone.block, onset_s)
                self.wanted.set()  # The page shows its progress, and the block may be over.

    def note_change(self, pk: UUID, news: int) -> None:
        if pk == self.session_id:
            self.session_news = news
        elif self.event and pk == self.event.event_id:
            self.event.has_news = True
        else:
            self.must_sign_in |= pk == self.participant_id
            self.must_look = True
        self.wanted.set()

    async def watch_sign_in(self, participant_id: UUID) -> None:
        while True:
            await sign_in_watch.lapse(self.scope["cookies"], participant_id)
            self.must_look = self.must_sign_in = True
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
        except (RedisError, GateLostError):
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
        if self.event and self.memory:
            for message in await self.event.messages(self.memory.attendance):
                await self.send(message)
        return True

    async def send_trace(self) -> None:
        recording = self.memory.attendance.recording if self.memory else None
        if recording and (
            found := await asyncio.to_thread(trace.since, recording, self.traced_until_s)
        ):
            self.traced_until_s = found.until_s
            await self.send(found.model_dump_json())

    async def current_state(self) -> PageState | None:
        """Return None if the page may no longer be shown. Raise an error if news was lost."""
        if self.subscription is None:
            self.subscription = await Subscription.shared()
            self.watch(self.subscription, self.session_id)
        self.subscription.check()
        if self.reports and self.reports.writer.error:
            raise self.reports.writer.error
        news, self.session_news = self.session_news, None
        if self.memory and news is not None:
            session, round_, check = await with_database(page_memory.shared)(self.session_id, news)
            if session is None:
                return None
            self.memory.take_shared(session, round_, check)
            self.must_look |= bool(self.event and not session.is_open)  # They may be in the next.
        if self.must_look or self.memory is None or self.memory.is_out_of_date:
            self.must_look = False
            while isinstance(found := await _look(self), Attendance):
                self.change_talk(self.subscription, found)
            self.memory = found
        if self.memory and self.reports is None:
            await self.begin(self.subscription, self.memory)
        return self.memory.state() if self.memory else None

    async def begin(self, subscription: Subscription, memory: PageMemory) -> None:
        attendance, now_s = memory.attendance, time.time()
        self.reports = PageReports(attendance, self.wanted.set)
        await self.reports.open()
        if self.has_sound is not None:
            self.note_presence(self.has_sound)
        if attendance.participant_id not in self.watched:
            self.watch(subscription, attendance.pk)
            self.watch(subscription, attendance.participant_id)
            if event_id := attendance.session.event_id:
                self.event = EventPage(event_id)
                self.watch(subscription, event_id)
            # Something may have changed between the first look and now.
            self.must_look = self.must_sign_in = True
        from_s = max(now_s - REPORT_WITHIN_S, attendance.recording_since_s or 0)
        missed = planned_tones(attendance, from_s, now_s, memory.check)
        self.unreported = {tone.id: tone for tone in missed}

    def change_talk(self, subscription: Subscription, attendance: Attendance) -> None:
        if self.reports:
            self.reports.writer.close()
        for pk in self.watched - {self.participant_id, self.event and self.event.event_id}:
            self.watched.remove(pk)
            subscription.forget(pk, self.note_change)
        self.session_id, self.session_news, self.reports = attendance.session_id, None, None
        self.watch(subscription, attendance.session_id)
        self.watch(subscription, attendance.pk)

    def watch(self, subscription: Subscription, pk: UUID) -> None:
        self.watched.add(pk)
        subscription.watch(pk, self.note_change)

    def signed_in(self) -> UUID | None:
        if self.must_sign_in:
            self.must_sign_in, participant = False, self.participant()
            self.participant_id = participant.pk if participant else None
        return self.participant_id

    def look(self, attendance: Attendance | None, read: Callable[[UUID], Shared]) -> _Found:
        if attendance is None or attendance.session_id != self.session_id:
            return attendance
        self.is_replaced = not self.is_newest_tab(attendance)
        return None if self.is_replaced else PageMemory(attendance, self.memory, read)

    def is_newest_tab(self, attendance: Attendance) -> bool:
        number = parse_qs(self.scope.get("query_string", b"")).get(b"tab", [b""])[0]
        return not number.isdigit() or tabs.claim(attendance.pk, int(number[:16]))


def _look_for_all(pages: list[PageSocket]) -> list[_Found | Exception]:
    attendances = page_memory.attendances_of([(p.session_id, p.signed_in()) for p in pages])
    read, found = cache(page_memory.read_shared), list[_Found | Exception]()
    for page, attendance in zip(pages, attendances, strict=True):
        try:
            found.append(page.look(attendance, read))
        except Exception as error:
            found.append(error)
    return found


_look = Batched(_look_for_all)
