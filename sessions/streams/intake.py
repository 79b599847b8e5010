"""The web process's side of the Redis buffer: frames and events go in."""

import math
from dataclasses import replace
from typing import Literal, NamedTuple
from uuid import uuid4

from devices import protocol
from devices.protocol import EventFrame, Frame, Hello, SampleFrame
from sessions import keys
from sessions.connections import awaitable
from sessions.models import Recording
from sessions.streams import event_reports
from sessions.streams.admission import RefusedError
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
    b"flood": (
        "stop",
        "This bridge sends more than time allows: each second holds one second of EEG, "
        f"and at most {MOST_EVENTS_A_SECOND} events.",
    ),
}

# Each bridge waits for its own frame's answer, so none gets more than one frame into a batch,
# however fast it sends. That is what keeps a flood from hurting anyone else.
_frames = Batcher("append", MOST_BUFFERED_FRAMES)
_gates = Batcher("gates")


class Receipt(NamedTuple):
    stored_frames: int
    completes_epoch: bool


class Intake:
    """One bridge connection's right to add to a recording, for as long as it holds the gate.

    After a refusal or an error it must not be used again, since its progress is then untrue.
    """

    def __init__(self, recording: Recording, hello: Hello) -> None:
        attendance, pk, session_id = (
            recording.attendance,
            recording.pk,
            recording.attendance.session_id,
        )
        self.hello, self._recording = hello, recording
        self._connection, self._stream = uuid4().hex.encode(), hello.stream.hex.encode()
        self._from_s = self._allowed_from_s = attendance.recording_since_s or 0.0
        self._gate, self._stored = keys.gate(attendance.participant_id), keys.stored(pk)
        self._progress = Progress()
        self._reporter = event_reports.Reporter(session_id, pk, event_reports.FROM_BRIDGE)
        self._route = (
            *(self._connection, self._stream, self._gate, self._stored),
            *(keys.progress(pk), keys.frames(pk), keys.due(pk)),
            *(keys.awaited(session_id), keys.nudge(session_id)),
        )

    async def open(self) -> int:
        """Take the gate from any other connection, and say how many frames are stored."""
        redis, recording, stream = awaitable(), self._recording, self.hello.stream
        await redis.set(self._gate, self._connection)
        (known,) = await redis.mget(keys.progress(recording.pk))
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
            await redis.set(keys.progress(recording.pk), progress.to_bytes())
        await redis.set(self._stored, stored_mark(stream, stored))
        self._progress, self._from_s = progress, max(self._from_s, progress.new_from_s)
        return stored

    async def add(self, frame: Frame, data: bytes, now_s: float) -> Receipt:
        """Keep a frame, unless it is a repeat. What is too early to keep is still counted."""
        progress, samples, end_s, report = self._progress, b"", None, None
        if frame.number < progress.next_frame:
            stored = await self.check()
            # An acknowledgement covers every earlier number, so a skipped frame cannot follow.
            if progress.was_skipped(frame.number):
                raise RefusedError(*_REFUSALS[b"late"])
            return Receipt(stored, completes_epoch=False)
        if isinstance(frame, EventFrame):
            if events := tuple(event for event in frame.events if event.onset_s >= self._from_s):
                first_s = min(event.onset_s for event in events)
                progress.note_events(first_s, len(events) / MOST_EVENTS_A_SECOND)
                report = self._reporter.report(events)
        elif kept := _since(frame, self._from_s):
            progress.note_samples(kept.start_s, len(kept.samples) * kept.period_s, now_s)
            samples, end_s = data if kept is frame else kept.encode(), f"{progress.end_s:.6f}"
        elif frame.end_s < min(self._allowed_from_s, now_s - OLDEST_UNWANTED_S):
            raise RefusedError(
                "standby",
                f"Not recording: frame {frame.number} is {now_s - frame.end_s:.0f} s behind "
                "the server, which is before you joined. The clocks may differ.",
            )
        # Each frame uses up as much time as it lasts, so nothing can send more than there has been.
        if max(progress.samples_until_s, progress.events_until_s) > now_s + _MOST_AHEAD_S:
            raise RefusedError(*_REFUSALS[b"flood"])
        progress.note_frame(frame.number)
        entry = str(frame.number), f"{progress.last_ms}-*", progress.to_bytes()
        answer = await _frames.add((self._route, *entry, end_s, report), samples)
        if answer[0] != b"taken":
            raise RefusedError(*_REFUSALS[answer[0]])
        return Receipt(self._stored_frames(answer[1]), len(answer) > 2)

    async def check(self) -> int:
        """Make sure that the gate is still held, and say how many frames are stored."""
        holder, stored = await _gates.add((self._gate, self._stored))
        if holder != self._connection:
            raise RefusedError(*_REFUSALS[b"replaced" if holder else b"closed"])
        return self._stored_frames(stored or b"")

    def _stored_frames(self, mark: bytes) -> int:
        """Read a `stored_mark`. It may still be about the stream before this one."""
        stream, _, frames = mark.partition(b":")
        return int(frames) if stream == self._stream else 0

    async def ask_to_store(self) -> None:
        urgent = keys.urgent(self._recording.attendance.session_id)
        await awaitable().sadd(urgent, self._recording.pk.hex)
        await awaitable().expire(urgent, 10)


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
