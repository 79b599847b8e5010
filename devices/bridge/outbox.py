"""Numbered frames on the server's clock, kept until the server has stored them."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from uuid import uuid4

from devices.bridge.sample_runs import Run
from devices.bridge.source import Headset, Marker
from devices.protocol import (
    MAX_EVENTS_PER_FRAME,
    MAX_FRAME_BYTES,
    MAX_FRAME_S,
    Event,
    EventFrame,
    SampleFrame,
)

# A change of offset is spread over frames, this share of a sample at a time, so that an event
# rounds to the same sample whichever neighbouring frame the server measures from.
SLEW_SAMPLES = 0.1
# A change this large is a clock that was set, not a better estimate.
STEP_S = 0.5


@dataclass
class Parcel:
    number: int
    data: bytes
    samples: int
    end_s: float
    was_sent: bool = False


class Outbox:
    """One stream. Frames wait in `unsent`, then in `unacknowledged`."""

    def __init__(self, headset: Headset) -> None:
        self.stream = uuid4()
        self.unsent: deque[Parcel] = deque()
        self.unacknowledged: deque[Parcel] = deque()
        self._rate_hz = headset.rate_hz
        fit_in_bytes = MAX_FRAME_BYTES // (8 + 4 * len(headset.channels)) - 8
        self._frame_samples = min(math.floor(MAX_FRAME_S * headset.rate_hz), fit_in_bytes)
        self._next_frame = 0
        self._held_samples = 0
        self._offset_s = math.inf

    @property
    def held_s(self) -> float:
        return self._held_samples / self._rate_hz

    @property
    def empty(self) -> bool:
        return not (self.unsent or self.unacknowledged)

    def add(self, runs: Sequence[Run], markers: Sequence[Marker], offset_s: float) -> None:
        """Frame what was placed on the bridge's clock, which is `offset_s` behind the server's."""
        change_s, limit_s = offset_s - self._offset_s, SLEW_SAMPLES / self._rate_hz
        if abs(change_s) > STEP_S:
            self._offset_s = offset_s
        elif runs:
            self._offset_s += max(-limit_s, min(change_s, limit_s))
        for run in runs:
            for start in range(0, len(run.samples), self._frame_samples):
                self._add_samples(run[start : start + self._frame_samples])
        for start in range(0, len(markers), MAX_EVENTS_PER_FRAME):
            self._add_events(markers[start : start + MAX_EVENTS_PER_FRAME])

    def acknowledge(self, next_frame: int) -> int:
        """Forget the frames below `next_frame`, and return how many samples they held."""
        before = self._held_samples
        for queue in self.unacknowledged, self.unsent:
            while queue and queue[0].number < next_frame:
                self._held_samples -= queue.popleft().samples
        return before - self._held_samples

    def rewind(self) -> None:
        """Make every frame that is held due again, for a new connection."""
        self.unsent.extendleft(reversed(self.unacknowledged))
        self.unacknowledged.clear()

    def trim(self, hold_s: float) -> int:
        """Drop the oldest frames beyond `hold_s`, and return how many samples they held."""
        dropped = 0
        while not self.empty:
            oldest = (self.unacknowledged or self.unsent)[0]
            if self._held_samples - oldest.samples < hold_s * self._rate_hz:
                break
            dropped += self.acknowledge(oldest.number + 1)
        return dropped

    def _add_samples(self, run: Run) -> None:
        timing = run.first_sample, run.start_s + self._offset_s, run.period_s
        frame = SampleFrame(self._next_frame, *timing, run.stamps_s, run.samples)
        self._append(frame.encode(), len(run.samples), frame.end_s)

    def _add_events(self, markers: Sequence[Marker]) -> None:
        events = tuple(
            Event(onset_s=m.stamp_s + self._offset_s, code=m.code, block=m.block, probe=m.probe)
            for m in markers
        )
        end_s = max(event.onset_s for event in events)
        self._append(EventFrame(self._next_frame, events).encode(), 0, end_s)

    def _append(self, data: bytes, samples: int, end_s: float) -> None:
        self.unsent.append(Parcel(self._next_frame, data, samples, end_s))
        self._next_frame += 1
        self._held_samples += samples
