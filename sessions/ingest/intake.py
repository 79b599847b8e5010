"""Which parts of a headset's frames may be kept, and their way into its shard's stream."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from uuid import uuid4

from devices import protocol
from devices.protocol import EventFrame, Frame, Hello
from sessions.ingest.admission import OVER, RefusedError
from sessions.ingest.records import Record, Sent, Store
from sessions.ingest.stream import Stream, stored_mark
from sessions.ingest.writer import GateLostError, Writer
from sessions.messaging import keys
from sessions.models import Recording

MOST_EVENTS_A_SECOND = 50
# A bridge holds ten minutes. Older samples from before its owner joined point to a wrong clock.
OLDEST_UNWANTED_S = 900
_MOST_AHEAD_S = protocol.MAX_AHEAD_S + 10
# No bridge gets more frames into a batch, however fast it sends. So a flood hurts nobody else.
_MOST_IN_A_BATCH = 12
_GAPS_KEPT = 40
_LATE = "A frame came after one with a higher number. Send frames in order."
_FLOOD = (
    "This bridge sends more than time allows: each second holds one second of EEG, "
    f"and at most {MOST_EVENTS_A_SECOND} events."
)


class Intake:
    """One connection's frames. `on_news` is called when `stored_frames` or `writer.error` changes.

    A connection begins after the last stored frame. The shard drops what it has already.
    """

    def __init__(
        self, recording: Recording, hello: Hello, on_news: Callable[[], None] = lambda: None
    ) -> None:
        attendance = recording.attendance
        self.hello, self._ids = hello, (recording.pk.bytes, hello.stream.bytes)
        self._joined_s = attendance.recording_since_s or 0.0
        self._until_s = attendance.session.ended_s or math.inf
        resumes = recording.stream == hello.stream
        self._from_s = max(self._joined_s, 0.0 if resumes else recording.stored_until_s)
        self._next_frame = self._stored_frames = recording.next_frame if resumes else 0
        self._skipped: deque[range] = deque(maxlen=_GAPS_KEPT)
        # How much time the samples and the events have used up.
        self._samples_until_s = recording.stored_until_s if resumes else 0.0
        self._events_until_s = 0.0
        self._on_news = on_news
        self.writer = self._writer_for(recording)

    def _writer_for(self, recording: Recording) -> Writer:
        attendance = recording.attendance
        gate, mark_key = keys.gate(attendance.participant_id), keys.stored(recording.pk)
        return Writer(Stream.of(attendance), gate, uuid4().bytes, self._on_news, mark_key)

    async def open(self) -> None:
        await self.writer.open(stored_mark(self.hello.stream, self._stored_frames))

    async def switch_to(self, recording: Recording) -> list[Record]:
        """Go on in the next talk, once the last one's gate has closed.

        Return the frames that the last talk did not get, for the new `writer`.
        """
        with suppress(GateLostError):
            await self.writer.drain()
        held = [record for record in self.writer.unwritten if isinstance(record, Sent)]
        self._ids, self.writer = (recording.pk.bytes, self._ids[1]), self._writer_for(recording)
        await self.open()
        return [sent._replace(recording=self._ids[0]) for sent in held]

    @property
    def stored_frames(self) -> int:
        """The mark may still be about the stream before this one."""
        if (frames := self.writer.mark.removeprefix(self._ids[1])) != self.writer.mark:
            self._stored_frames = max(self._stored_frames, int(frames))
        return self._stored_frames

    async def add(self, frame: Frame, data: bytes, now_s: float) -> None:
        """Keep a frame, unless it is a repeat. `data` is its encoding."""
        if self.writer.error or len(self.writer.unsent) >= _MOST_IN_A_BATCH:
            await self.writer.drain()
        if frame.number < self._next_frame:
            # An acknowledgement covers every earlier number, so a skipped frame cannot follow.
            if any(frame.number in gap for gap in self._skipped):
                raise RefusedError("stop", _LATE)
            return
        kept = self._kept_part(frame, data, now_s)
        # Each frame uses up as much time as it lasts, so nothing can send more than there has been.
        if max(self._samples_until_s, self._events_until_s) > now_s + _MOST_AHEAD_S:
            raise RefusedError("stop", _FLOOD)
        if frame.number > self._next_frame:
            self._skipped.append(range(self._next_frame, frame.number))
        self._next_frame = frame.number + 1
        self.writer.add(Sent(*self._ids, frame.number, kept))

    async def flush(self) -> None:
        """Ask for storing now, and bring `stored_frames` up to date."""
        self.writer.add(Store(self._ids[0]))
        await self.writer.check()

    def _kept_part(self, frame: Frame, data: bytes, now_s: float) -> bytes:
        if isinstance(frame, EventFrame):
            events = tuple(e for e in frame.events if self._from_s <= e.onset_s < self._until_s)
            if not events:
                return b""
            first_s = max(self._events_until_s, min(event.onset_s for event in events))
            self._events_until_s = first_s + len(events) / MOST_EVENTS_A_SECOND
            return EventFrame(frame.number, events).encode()
        if (end_s := frame.end_s) > self._until_s:
            raise RefusedError("standby", OVER)
        if kept := frame.since(self._from_s):
            first_s = max(self._samples_until_s, kept.start_s)
            self._samples_until_s = first_s + end_s - kept.start_s
            return data if kept is frame else kept.encode()
        if end_s < min(self._joined_s, now_s - OLDEST_UNWANTED_S):
            raise RefusedError(
                "standby",
                f"Not recording: frame {frame.number} is {now_s - end_s:.0f} s behind "
                "the server, which is before you joined. The clocks may differ.",
            )
        return b""
