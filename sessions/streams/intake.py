"""The web process's side of the Redis buffer: frames and events go in."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal
from uuid import UUID, uuid4

from devices import protocol
from devices.protocol import Event, EventFrame, Frame, Hello, SampleFrame
from sessions import keys, schedule
from sessions.connections import awaitable
from sessions.models import Recording
from sessions.sockets import MOST_SOCKETS
from sessions.streams.admission import RefusedError
from sessions.streams.batcher import Batcher
from sessions.streams.buffer import EPOCH_ENDS_S

MOST_EVENTS_A_SECOND = 50
# Only storage that fails lets so many wait. They are ten minutes of even the shortest usual frames.
MOST_BUFFERED_FRAMES = 12_000
_CLOCK_SLACK_S = 10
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
_frames = Batcher("append", MOST_BUFFERED_FRAMES, protocol.MAX_AHEAD_S + _CLOCK_SLACK_S)
_gates = Batcher("gates")


@dataclass(frozen=True)
class Receipt:
    stored_frames: int
    completes_epoch: bool


class Intake:
    """One bridge connection's right to add to a recording, for as long as it holds the gate."""

    def __init__(self, recording: Recording, hello: Hello) -> None:
        self.hello, stream, attendance = hello, hello.stream, recording.attendance
        self._recording, self._stream, self._connection = recording, stream, uuid4().hex
        self._from_s = self._allowed_from_s = attendance.recording_since_s or 0.0
        self._gate, self._progress = (
            keys.gate(attendance.participant_id),
            keys.progress(recording.pk),
        )
        self._route = (
            self._gate,
            self._progress,
            keys.frames(recording.pk),
            event_log(attendance.session_id, recording.pk),
            keys.nudge(attendance.session_id),
            self._connection,
            stream.hex,
        )

    async def open(self) -> int:
        """Take the gate from any other connection, and say how many frames are stored."""
        redis, recording = awaitable(), self._recording
        await redis.set(self._gate, self._connection)
        known = await redis.hgetall(self._progress)
        resumes = recording.stream == self._stream
        stored = recording.next_frame if resumes else 0
        if known.get(b"stream") == self._stream.hex.encode():
            new_from_s = float(known[b"new_from_s"])
        else:
            # A new stream may begin by repeating what an earlier one sent.
            end_s = float(known.get(b"end_s", recording.stored_until_s))
            new_from_s = 0.0 if resumes else end_s
            after_stored_ms = int(recording.stored_entry.partition("-")[0]) + 1
            await redis.hset(
                self._progress,
                mapping={
                    "stream": self._stream.hex,
                    "next_frame": stored,
                    "skipped": "",
                    "new_from_s": new_from_s,
                    "end_s": end_s,
                    "last_ms": known.get(b"last_ms", after_stored_ms),
                    f"stored:{self._stream.hex}": stored,
                },
            )
        self._from_s = max(self._from_s, new_from_s)
        return stored

    async def add(self, frame: Frame, data: bytes) -> Receipt:
        """Keep a frame, unless it is a repeat. What is too early to keep is still counted."""
        content: tuple[bytes, bytes, float, float, list[float]] = (b"", b"", 0, 0, [])
        if isinstance(frame, EventFrame):
            if events := tuple(event for event in frame.events if event.onset_s >= self._from_s):
                first_s, length_s = (
                    min(e.onset_s for e in events),
                    len(events) / MOST_EVENTS_A_SECOND,
                )
                listed = protocol.EVENTS.dump_json(events)
                content = (b"", listed, first_s, length_s, due_times(events))
        elif kept := _since(frame, self._from_s):
            data = data if kept is frame else kept.encode()
            content = (data, b"", kept.start_s, len(kept.samples) * kept.period_s, [])
        elif frame.end_s < min(self._allowed_from_s, time.time() - OLDEST_UNWANTED_S):
            raise RefusedError(
                "standby",
                f"Not recording: frame {frame.number} is {time.time() - frame.end_s:.0f} s behind "
                "the server, which is before you joined. The clocks may differ.",
            )
        outcome, stored, asks = await _frames.add(
            self._route, frame.number, *content[1:], blob=content[0]
        )
        if outcome != b"taken":
            raise RefusedError(*_REFUSALS[outcome])
        return Receipt(int(stored), bool(asks))

    async def check(self) -> int:
        """Make sure that the gate is still held, and say how many frames are stored."""
        holder, stored = await _gates.add(self._gate, self._progress, self._stream.hex)
        if holder != self._connection.encode():
            raise RefusedError(*_REFUSALS[b"replaced" if holder else b"closed"])
        return int(stored or 0)

    async def ask_to_store(self) -> None:
        urgent = keys.urgent(self._recording.attendance.session_id)
        await awaitable().sadd(urgent, self._recording.pk.hex)
        await awaitable().expire(urgent, 10)


@lru_cache(maxsize=MOST_SOCKETS)
def event_log(session_id: UUID, recording_id: UUID) -> tuple[str, ...]:
    """Return the names under which lua/due.lua keeps a recording's events."""
    own = keys.events(recording_id), keys.due(recording_id)
    return *own, keys.awaited(session_id), keys.reported(session_id), recording_id.hex


def due_times(events: Sequence[Event]) -> list[float]:
    """Return when each epoch will be complete. The time is negative for all but targets."""
    return [(e.onset_s + EPOCH_ENDS_S) * (1 if e.code == schedule.TARGET else -1) for e in events]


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
