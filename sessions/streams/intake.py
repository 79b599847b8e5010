"""The web process's side of the Redis buffer: frames and events go in."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal
from uuid import uuid4

from devices import protocol
from devices.protocol import EventFrame, Frame, Hello, SampleFrame
from sessions import keys
from sessions.connections import awaitable, run_one
from sessions.models import Recording
from sessions.streams import event_reports
from sessions.streams.admission import OVER, SERVER_FAULT, RefusedError
from sessions.streams.batcher import Batcher
from sessions.streams.buffer import stored_mark
from sessions.streams.progress import Progress

MOST_EVENTS_A_SECOND = 50
# Only storage that fails lets so many wait. They are ten minutes of even the shortest usual frames.
MOST_BUFFERED_FRAMES = 12_000
_MOST_AHEAD_S = protocol.MAX_AHEAD_S + 10
# A bridge holds ten minutes. Older samples from before its owner joined point to a wrong clock.
OLDEST_UNWANTED_S = 900
_REFUSALS: dict[bytes, tuple[Literal["retry", "stop"], str]] = {
    b"closed": ("retry", "The server is checking again that it may record."),
    b"replaced": ("stop", "Another bridge or page has taken over for this participant."),
    b"full": ("retry", f"{MOST_BUFFERED_FRAMES} frames are waiting to be stored."),
    b"late": ("stop", "A frame came after one with a higher number. Send frames in order."),
    b"failed": ("retry", SERVER_FAULT),
    b"flood": (
        "stop",
        "This bridge sends more than time allows: each second holds one second of EEG, "
        f"and at most {MOST_EVENTS_A_SECOND} events.",
    ),
}

# No bridge gets more frames into a batch, however fast it sends. So a flood hurts nobody else.
_MOST_IN_A_BATCH = 3
# The waiting frames are counted at a connection’s first frame, and then after every so many.
_COUNT_EVERY = 32

# A connection that has lost the gate meanwhile must not write over its successor's progress.
_SET_IF_HOLDER = """
if redis.call('GET', KEYS[1]) == ARGV[1] then
  redis.call('MSET', KEYS[2], ARGV[2], KEYS[3], ARGV[3])
end
"""

_frames = Batcher("append", MOST_BUFFERED_FRAMES)
_gates = Batcher("gates")


class Intake:
    """One bridge connection's right to add to a recording, for as long as it holds the gate.

    Frames go to Redis in the background. `on_news` is called when one of them has failed, or has
    changed `stored_frames` or `wants_pass`. After a refusal or an error it takes nothing more.
    """

    def __init__(
        self, recording: Recording, hello: Hello, on_news: Callable[[], None] = lambda: None
    ) -> None:
        attendance, pk = recording.attendance, recording.pk
        session_id = attendance.session_id
        self.hello, self._recording = hello, recording
        self._connection, self._stream = uuid4().hex.encode(), hello.stream.hex.encode()
        self._from_s = self._allowed_from_s = attendance.recording_since_s or 0.0
        self._until_s = attendance.session.ended_s or math.inf
        self._gate, self._stored = keys.gate(attendance.participant_id), keys.stored(pk)
        self._progress, self._on_news = Progress(), on_news
        self.stored_frames, self.wants_pass = 0, False
        self._mark = b""
        self._error: Exception | None = None
        self._batch = self._unanswered = self._added = 0
        self._answered: asyncio.Event | None = None
        self._reporter = event_reports.Reporter(session_id, pk, event_reports.FROM_BRIDGE)
        self._route = (
            *(self._gate, self._stored, keys.due(pk), self._connection, self._stream),
            *(keys.progress(pk), keys.frames(pk), keys.awaited(session_id), keys.nudge(session_id)),
        )

    async def open(self) -> int:
        """Take the gate from any other connection, and say how many frames are stored."""
        redis, recording, stream = awaitable(), self._recording, self.hello.stream
        taking = redis.pipeline(transaction=False)
        taking.set(self._gate, self._connection)
        taking.mget(keys.progress(recording.pk))
        _, (known,) = await taking.execute()
        if isinstance(known, bytes):
            progress = Progress.from_bytes(known)
        else:
            after_stored_ms = int(recording.stored_entry.partition("-")[0]) + 1
            progress = Progress(end_s=recording.stored_until_s, last_ms=after_stored_ms)
        resumes = recording.stream == stream
        stored = recording.next_frame if resumes else 0
        if progress.stream != stream.bytes:
            progress.stream, progress.next_frame, progress.gaps = stream.bytes, stored, b""
            # A new stream may begin by repeating what an earlier one sent.
            progress.new_from_s = 0.0 if resumes else progress.end_s
        names = self._gate, keys.progress(recording.pk), self._stored
        values = self._connection, progress.to_bytes(), stored_mark(stream, stored)
        await run_one("EVAL", _SET_IF_HOLDER, len(names), *names, *values)
        self.stored_frames = stored
        self._progress, self._from_s = progress, max(self._from_s, progress.new_from_s)
        return stored

    async def add(self, frame: Frame, data: bytes, now_s: float) -> None:
        """Keep a frame, unless it is a repeat, once those before it are out of the way."""
        if frame.number < self._progress.next_frame:
            await self.check()
            # An acknowledgement covers every earlier number, so a skipped frame cannot follow.
            if self._progress.was_skipped(frame.number):
                raise RefusedError(*_REFUSALS[b"late"])
            return
        while not self.add_at_once(frame, data, now_s):
            await self.settle()

    def add_at_once(self, frame: Frame, data: bytes, now_s: float) -> bool:
        """Do the same if that needs no wait, and return whether it was done.

        A frame never follows one that is still on its way, or it could be kept and that one lost.
        """
        progress = self._progress
        is_behind = self._unanswered and self._batch != _frames.batches_sent
        if self._error or is_behind or self._unanswered == _MOST_IN_A_BATCH:
            return False
        if frame.number < progress.next_frame:
            return False
        samples, end_s, report = self._content(frame, data, now_s)
        # Each frame uses up as much time as it lasts, so nothing can send more than there has been.
        if max(progress.samples_until_s, progress.events_until_s) > now_s + _MOST_AHEAD_S:
            raise RefusedError(*_REFUSALS[b"flood"])
        progress.note_frame(frame.number)
        entry = str(frame.number), f"{progress.last_ms}-*", progress.to_bytes()
        item = self._route, *entry, self._added % _COUNT_EVERY == 0, end_s, report
        _frames.add(item, self._take_answer, samples)
        self._added += 1
        self._batch, self._unanswered = _frames.batches_sent, self._unanswered + 1
        return True

    async def settle(self) -> None:
        """Wait for the frames that are on their way. Raise the refusal or error, if one failed."""
        if self._unanswered:
            self._answered = self._answered or asyncio.Event()
            await self._answered.wait()
        if self._error:
            raise self._error

    async def check(self) -> None:
        """Make sure that the gate is still held, and bring `stored_frames` up to date."""
        await self.settle()
        holder, mark = await _gates.ask((self._gate, self._stored))
        if holder != self._connection:
            raise RefusedError(*_REFUSALS[b"replaced" if holder else b"closed"])
        self._note_stored(mark or b"")

    async def ask_to_store(self) -> None:
        urgent = keys.urgent(self._recording.attendance.session_id)
        await awaitable().sadd(urgent, self._recording.pk.hex)
        await awaitable().expire(urgent, 10)

    def _content(self, frame: Frame, data: bytes, now_s: float) -> tuple[bytes, str | None, object]:
        """Return its samples, their end and its events. What is too early to keep is left out."""
        progress = self._progress
        if isinstance(frame, EventFrame):
            wanted = (e for e in frame.events if self._from_s <= e.onset_s < self._until_s)
            if events := tuple(wanted):
                first_s = min(event.onset_s for event in events)
                progress.note_events(first_s, len(events) / MOST_EVENTS_A_SECOND)
                return b"", None, self._reporter.report(events)
        elif frame.end_s > self._until_s:
            raise RefusedError("standby", OVER)
        elif kept := _since(frame, self._from_s):
            progress.note_samples(kept.start_s, len(kept.samples) * kept.period_s, now_s)
            return data if kept is frame else kept.encode(), f"{progress.end_s:.6f}", None
        elif frame.end_s < min(self._allowed_from_s, now_s - OLDEST_UNWANTED_S):
            raise RefusedError(
                "standby",
                f"Not recording: frame {frame.number} is {now_s - frame.end_s:.0f} s behind "
                "the server, which is before you joined. The clocks may differ.",
            )
        return b"", None, None

    def _take_answer(self, answer: Any) -> None:
        self._unanswered -= 1
        if self._answered and not self._unanswered:
            self._answered.set()
            self._answered = None
        if answer == self._mark:
            return
        if isinstance(answer, bytes):
            self._note_stored(answer)
        elif isinstance(answer, Exception):
            self._error = answer
        elif answer[0] == b"due":
            self.wants_pass = True
        else:
            self._error = RefusedError(*_REFUSALS[answer[0]])
        self._on_news()

    def _note_stored(self, mark: bytes) -> None:
        """Read a `stored_mark`. It may still be about the stream before this one."""
        self._mark, (stream, _, frames) = mark, mark.partition(b":")
        if stream == self._stream:
            self.stored_frames = max(self.stored_frames, int(frames))


def _since(frame: SampleFrame, from_s: float) -> SampleFrame | None:
    skipped = math.ceil((from_s - frame.start_s) / frame.period_s - 0.5)
    if skipped <= 0:
        return frame
    if skipped >= len(frame.samples):
        return None
    return replace(
        frame,
        first_sample=frame.first_sample + skipped,
        start_s=frame.start_s + skipped * frame.period_s,
        stamps_s=frame.stamps_s[skipped:],
        samples=frame.samples[skipped:],
    )
