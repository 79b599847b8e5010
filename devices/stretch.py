"""Rebuilds EEG from its frames, in the same way for a live shard and for storage."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from devices.protocol import MAX_FRAME_S, MICROVOLTS_PER, SampleFrame

Span = tuple[float, float]

# Frames whose counters and times disagree by more than this belong to different segments.
_SAME_SEGMENT_S = 0.05
# A longer silence between segments is shortened to this, which no epoch reaches across.
_LONGEST_GAP_S = 10.0
_START_S = attrgetter("start_s")


class Montage(NamedTuple):
    """What a recording's frames hold."""

    channels: tuple[str, ...]
    rate_hz: float
    unit: str = "uV"


@dataclass(frozen=True, eq=False)
class Grid:
    """Frames on one regular grid. `samples_uv` is (channels, samples), with NaN where lost."""

    samples_uv: NDArray[np.float32]
    frames: Sequence[SampleFrame]
    firsts: Sequence[int]

    def sample_at(self, time_s: float) -> int | None:
        """Return the sample at this time, or None if the time is outside the grid."""
        i = bisect_right(self.frames, time_s, key=lambda f: f.start_s - f.period_s / 2) - 1
        frame = self.frames[i]
        sample = self.firsts[i] + round((time_s - frame.start_s) / frame.period_s)
        stop = self.firsts[i + 1] + 1 if i + 1 < len(self.frames) else self.samples_uv.shape[1]
        return sample if i >= 0 and sample < stop else None

    def times_s(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the time on the server's clock of each of these places on the grid."""
        starts_s, periods_s = np.array([(f.start_s, f.period_s) for f in self.frames]).T
        own = (np.searchsorted(self.firsts, samples, side="right") - 1).clip(0)
        return np.asarray(starts_s[own] + (samples - np.array(self.firsts)[own]) * periods_s[own])


class Stretch:
    """Some of one recording's frames."""

    def __init__(self, montage: Montage, frames: Iterable[SampleFrame] = ()) -> None:
        self.montage, self._to_uv = montage, MICROVOLTS_PER[montage.unit]
        self._frames = sorted(frames, key=_START_S)
        self._starts_s = list(map(_START_S, self._frames))

    @property
    def frames(self) -> Sequence[SampleFrame]:
        """In order of time."""
        return self._frames

    @property
    def from_s(self) -> float:
        return self._starts_s[0] if self._frames else math.inf

    def add(self, frame: SampleFrame) -> None:
        at = bisect_right(self._starts_s, frame.start_s)
        self._frames.insert(at, frame)
        self._starts_s.insert(at, frame.start_s)

    def drop_before(self, time_s: float) -> None:
        """Keep the frame that holds this time, and all later ones."""
        first = max(0, bisect_right(self._starts_s, time_s) - 1)
        first += bool(self._frames) and self._frames[first].end_s < time_s
        del self._frames[:first], self._starts_s[:first]

    def without(self, span: Span) -> Self:
        """Return it with no frame that reaches into the span."""
        return type(self)(self.montage, (f for f in self._frames if not f.overlaps(*span)))

    def window(self, onset_s: float, before: int, after: int) -> NDArray[np.float32]:
        """Return µV of shape (channels, before + after), with the onset at index `before`.

        Lost samples are NaN, and so are those of any segment but the onset's own.
        """
        if not self._frames:
            return self._paste([], before + after)
        period_s = self._frames[0].period_s
        anchor = self._frames[max(0, bisect_right(self._starts_s, onset_s + period_s / 2) - 1)]
        first = anchor.first_sample + round((onset_s - anchor.start_s) / anchor.period_s) - before
        from_s, to_s = onset_s - before * period_s, onset_s + after * period_s
        earliest = bisect_right(self._starts_s, from_s - 1.1 * MAX_FRAME_S)
        near = self._frames[earliest : bisect_right(self._starts_s, to_s + 0.1)]
        own = [(f.first_sample - first, f) for f in near if same_segment(anchor, f)]
        return self._paste(own, before + after)

    def whole(self) -> Grid | None:
        """Lay out every frame: by its counter within a segment, and by its time across them."""
        if not self._frames:
            return None
        firsts = [0]
        for before, frame in pairwise(self._frames):
            step = frame.first_sample - before.first_sample
            if not same_segment(before, frame):
                step = round((frame.start_s - before.start_s) / frame.period_s)
            longest = len(before.samples) + round(_LONGEST_GAP_S / frame.period_s)
            firsts.append(firsts[-1] + min(max(step, len(before.samples)), longest))
        length = firsts[-1] + len(self._frames[-1].samples)
        samples_uv = self._paste(zip(firsts, self._frames, strict=True), length)
        return Grid(samples_uv, self._frames, firsts)

    def _paste(self, placed: Iterable[tuple[int, SampleFrame]], length: int) -> NDArray[np.float32]:
        """Copy each frame to the position that comes with it, and cut off what lies outside."""
        samples = np.empty((length, len(self.montage.channels)), np.float32)
        samples.fill(np.nan)
        for at, frame in placed:
            start, stop = max(at, 0), min(at + len(frame.samples), length)
            if start < stop:
                samples[start:stop] = frame.samples[start - at : stop - at]
        if self._to_uv != 1:
            samples *= self._to_uv
        return samples.T


def same_segment(one: SampleFrame, other: SampleFrame) -> bool:
    counted_s = (other.first_sample - one.first_sample) * one.period_s
    return abs(other.start_s - one.start_s - counted_s) < _SAME_SEGMENT_S
