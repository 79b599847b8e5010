"""The socket behind a participant's page: tones to play go out, and true onsets come back.

The server speaks every second and the page answers, because a hidden tab's own timers are slowed.
It speaks from memory to someone who has settled, until `changes` tells of a change.
"""

import asyncio
import random
import time
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from urllib.parse import parse_qs
from uuid import UUID

from redis import RedisError

from devices import protocol
from devices.protocol import Event, Ping, Pong, ProtocolError
from sessions import changes, checks, cues, history, keys, steps
from sessions.connections import awaitable
from sessions.models import Attendance, Check, Round, Session, Step
from sessions.participation import page_content, tabs, trace
from sessions.participation.page_content import PageState
from sessions.participation.page_messages import FROM_PAGE, Heard, Presence, Refresh, Shown
from sessions.participation.tone_plan import PlannedTone, planned_tones
from sessions.rounds import reports, round_view
from sessions.rounds.round_view import Latest
from sessions.sockets import FORBIDDEN, TRY_AGAIN, Socket, with_database
from sessions.streams import intake

STATE_EVERY_S = 1.0
# Spread out, or pages that reconnected together would go on querying together.
LOOK_EVERY_S = (8.0, 12.0)
PAGE_GONE_AFTER_S = 3
# How late a tone may be reported, and how far from its plan it may have sounded.
REPORT_WITHIN_S = 10.0
ON_PLAN_S = 1.0
MOST_MESSAGES_A_SECOND = 50
BAD_MESSAGE = 4400
REPLACED = '{"type": "replaced"}'


@lru_cache(maxsize=64)
def _shared(
    session_id: UUID, version: changes.Version
) -> tuple[Session | None, Round | None, Check | None]:
    """One read for all of this process's pages, since a change to a session reaches them all."""
    session = Session.objects.filter(pk=session_id).first()
    check = checks.newest(session) if session else None
    return session, round_view.newest_round(session_id), check


class PageSocket(Socket):
    channel_layer_alias = "none"

    attendance: Attendance | None = None
    latest = Latest()
    check: Check | None = None
    versions: tuple[changes.Version, changes.Version] = None, None
    look_at = 0.0
    messages = 0
    is_replaced = wants_trace = False
    traced_until_s = 0.0

    async def connect(self) -> None:
        await self.accept()
        self.unreported: dict[str, PlannedTone] = {}
        self.latencies_s: list[float] = []
        self.wanted = asyncio.Event()
        if await self.send_state():
            self.keep_doing(self.keep_page_fed())

    async def disconnect(self, code: int) -> None:
        if self.attendance:
            with suppress(RedisError):
                await awaitable().delete(keys.page(self.attendance.pk))

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        self.messages += 1
        if self.attendance is None or self.messages > MOST_MESSAGES_A_SECOND:
            return
        try:
            match protocol.parse(FROM_PAGE, text_data or ""):
                case Ping(sent_s=sent_s):
                    await self.send(Pong(sent_s=sent_s, server_s=time.time()).model_dump_json())
                case Heard() as heard:
                    await self.note_onset(self.attendance, heard)
                case Shown() as shown:
                    await self.note_shown(shown)
                case Presence() as presence:
                    await self.note_presence(self.attendance, presence)
                case Refresh():
                    self.look_at = 0.0
                    self.wanted.set()
        except ProtocolError:
            await self.close(BAD_MESSAGE)
        except RedisError:
            await self.close(TRY_AGAIN)

    async def note_onset(self, attendance: Attendance, heard: Heard) -> None:
        tone = self.unreported.pop(heard.id, None)
        is_recording = attendance.recording_since_s is not None
        if (
            tone
            and tone.block
            and is_recording
            and attendance.recording_id
            and abs(heard.onset_s - tone.at_s) < ON_PLAN_S
            and await awaitable().set(keys.heard(attendance.pk, tone.id), 1, nx=True, ex=15)
        ):
            event = Event(onset_s=heard.onset_s, code=tone.code, block=tone.block, probe=tone.probe)
            await intake.add_event(attendance.session_id, attendance.recording_id, event)

    async def note_shown(self, shown: Shown) -> None:
        entrant = self.latest.entrant
        if entrant and entrant.round_id == shown.round and self.latest.is_running:
            await reports.add(entrant, shown.seen)

    async def note_presence(self, attendance: Attendance, presence: Presence) -> None:
        redis, page = awaitable(), keys.page(attendance.pk)
        # A silent second tab must not speak for the one that plays, so "sound" can only lapse.
        if presence.has_sound or await redis.get(page) != cues.SOUND:
            await redis.set(
                page, cues.SOUND if presence.has_sound else cues.SILENT, ex=PAGE_GONE_AFTER_S
            )
        self.wants_trace = presence.wants_trace
        if presence.output_latency_s is not None:
            self.latencies_s = [*self.latencies_s[-4:], presence.output_latency_s]

    async def keep_page_fed(self) -> None:
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(self.wanted.wait(), STATE_EVERY_S)
            self.wanted.clear()
            self.messages = 0
            if not await self.send_state():
                return
            await asyncio.sleep(0.1)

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
        recording = self.attendance.recording if self.attendance else None
        if recording and (
            found := await asyncio.to_thread(trace.since, recording, self.traced_until_s)
        ):
            self.traced_until_s = found.until_s
            await self.send(found.model_dump_json())

    async def current_state(self) -> PageState | None:
        if (attendance := self.attendance) is None:
            return await with_database(self.look)()
        known, self.versions = (
            self.versions,
            await changes.versions(attendance.pk, attendance.session_id),
        )
        own, shared = self.versions
        is_due = time.monotonic() > self.look_at or self.output_changed(attendance)
        if is_due or (own and own != known[0]) or not page_content.is_settled(attendance):
            return await with_database(self.look)()
        if shared and shared != known[1]:
            session, round_, self.check = await with_database(_shared)(
                attendance.session_id, shared
            )
            if session is None:
                return None
            attendance.session, self.latest = session, replace(self.latest, round=round_)
        return page_content.page_state(attendance, self.latest, self.check)

    def look(self) -> PageState | None:
        self.look_at = time.monotonic() + random.uniform(*LOOK_EVERY_S)
        attendances = Attendance.objects.select_related(
            "session", "recording", "calibration", "candidate"
        )
        mine = attendances.filter(session=self.route["pk"], participant=self.visitor()[1])
        if (attendance := mine.defer("calibration__fitted", "candidate__fitted").first()) is None:
            self.attendance = None
            return None
        if not self.is_newest_tab(attendance):
            self.attendance, self.is_replaced = None, True
            return None
        self.check = checks.newest(attendance.session)
        if self.attendance is None:
            # After a reconnection, the page reports what it played meanwhile.
            now_s = time.time()
            missed = planned_tones(attendance, now_s - REPORT_WITHIN_S, now_s, self.check)
            self.unreported = {tone.id: tone for tone in missed}
        round_ = round_view.newest_round(attendance.session_id)
        entry = round_view.newest_entry(attendance) if round_ else None
        self.attendance, self.latest = attendance, Latest(round_, entry)
        if self.output_changed(attendance):
            steps.change_output(attendance, is_measured=True)
        steps.move_on(attendance)
        return page_content.page_state(attendance, self.latest, self.check)

    def is_newest_tab(self, attendance: Attendance) -> bool:
        number = parse_qs(self.scope.get("query_string", b"")).get(b"tab", [b""])[0]
        return not number.isdigit() or tabs.claim(attendance.pk, int(number[:16]))

    def output_changed(self, attendance: Attendance) -> bool:
        """Five readings in a row must differ, since one can be off on a busy machine."""
        checked_s = attendance.output_latency_s
        if checked_s is None or attendance.step in (Step.ROUNDS, Step.FOLLOWING):
            return False
        moved = [abs(s - checked_s) > history.SAME_OUTPUT_S for s in self.latencies_s]
        return moved.count(True) == 5
