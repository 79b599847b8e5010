"""How far one headset's frames have come. A frame that comes twice counts once."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from devices.protocol import EventFrame, Frame, decode_frame

# A bridge holds unsent EEG for ten minutes, so after that the samples will never come.
GIVE_UP_AFTER_S = 660.0
_HIGHEST_FLOW = 1.2


class Reach(NamedTuple):
    """The time that a recording's samples reach, and when the last of them arrived."""

    end_s: float
    seen_s: float


@dataclass(slots=True)
class Reception:
    """`stream` names one run of frame numbers. `end_s` and `seen_s` are as in `Reach`."""

    stream: bytes = b""
    next_frame: int = 0
    end_s: float = 0.0
    seen_s: float = 0.0
    _flow: float = 0.0
    _new_from_s: float = 0.0

    def is_new(self, stream: bytes, number: int) -> bool:
        return stream != self.stream or number >= self.next_frame

    def take(self, stream: bytes, number: int, data: bytes, sent_s: float) -> Frame | None:
        """Take a new frame in, and return what it adds."""
        if stream != self.stream:
            # A new stream may begin by repeating what an earlier one sent.
            self.stream, self._new_from_s = stream, self.end_s
        self.next_frame = number + 1
        if not data:
            return None
        frame = decode_frame(data)
        if isinstance(frame, EventFrame):
            events = tuple(event for event in frame.events if event.onset_s >= self._new_from_s)
            return replace(frame, events=events)
        if kept := frame.since(self._new_from_s):
            self.end_s = end_s = kept.end_s
            self._flow = min(self.flow(sent_s) + end_s - kept.start_s, _HIGHEST_FLOW)
            self.seen_s = sent_s
        return kept

    def note_stored(self, sent_s: float) -> None:
        """Note a frame that an earlier worker has stored already. The signal is still there."""
        self.seen_s, self._flow = sent_s, 1.0

    def flow(self, now_s: float) -> float:
        """Seconds of EEG arriving each second, lately: about 1 for a headset that is well."""
        return self._flow * math.exp(min(self.seen_s - now_s, 0.0))
