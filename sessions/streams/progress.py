"""How far a recording's frames have come.

The connection that holds the gate works this out, and writes it to Redis with each frame. Workers
read it there, and so does the next connection.
"""

import math
import struct
from dataclasses import dataclass
from typing import NamedTuple, Self

_REACH = struct.Struct("<ddd")
_WHOLE = struct.Struct("<ddd16sQQddd")
_GAP = struct.Struct("<QQ")
_GAPS_KEPT = 40
_HIGHEST_LEVEL = 1.2


class Reach(NamedTuple):
    """The time that a recording's samples reach, and when the last of them arrived."""

    end_s: float
    seen_s: float
    level: float

    @classmethod
    def from_bytes(cls, progress: bytes) -> Self:
        return cls._make(_REACH.unpack_from(progress))

    def flow(self, now_s: float) -> float:
        """Seconds of EEG arriving each second, lately: about 1 for a headset that is well."""
        return _leaked(self.level, now_s - self.seen_s)


@dataclass(slots=True)
class Progress:
    """It begins with the fields of a `Reach`. `seen_s` is 0 until samples have come.

    `last_ms` is the id of the newest entry among the frames. The two `until` times are how much
    time the samples and the events have used up. What lies before `new_from_s` came in an earlier
    stream. `gaps` holds the latest runs of frame numbers that the bridge skipped.
    """

    end_s: float = 0.0
    seen_s: float = 0.0
    level: float = 0.0
    stream: bytes = b""
    next_frame: int = 0
    last_ms: int = 0
    samples_until_s: float = 0.0
    events_until_s: float = 0.0
    new_from_s: float = 0.0
    gaps: bytes = b""

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        progress = cls(*_WHOLE.unpack_from(data))
        progress.gaps = data[_WHOLE.size :]
        return progress

    def to_bytes(self) -> bytes:
        whole = _WHOLE.pack(
            self.end_s,
            self.seen_s,
            self.level,
            self.stream,
            self.next_frame,
            self.last_ms,
            self.samples_until_s,
            self.events_until_s,
            self.new_from_s,
        )
        return whole + self.gaps

    def was_skipped(self, number: int) -> bool:
        return any(first <= number < stop for first, stop in _GAP.iter_unpack(self.gaps))

    def note_frame(self, number: int) -> None:
        if number > self.next_frame:
            self.gaps = (self.gaps + _GAP.pack(self.next_frame, number))[-_GAPS_KEPT * _GAP.size :]
        self.next_frame = number + 1

    def note_samples(self, start_s: float, length_s: float, now_s: float) -> None:
        self.samples_until_s = max(self.samples_until_s, start_s) + length_s
        self.level = min(_leaked(self.level, now_s - self.seen_s) + length_s, _HIGHEST_LEVEL)
        self.end_s, self.seen_s = start_s + length_s, now_s
        # Entry ids must rise, even when the bridge's clock was corrected.
        self.last_ms = max(self.last_ms, int(self.end_s * 1000))

    def note_events(self, start_s: float, length_s: float) -> None:
        self.events_until_s = max(self.events_until_s, start_s) + length_s


def _leaked(level: float, elapsed_s: float) -> float:
    return level * math.exp(-elapsed_s) if elapsed_s > 0 else level
