"""Raw windows, cut the same way from the live buffer and from storage."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from typing import Self

import numpy as np
from numpy.typing import NDArray

from devices.protocol import MAX_FRAME_S, MICROVOLTS_PER, SampleFrame
from sessions import chunks
from sessions.models import Recording
from sessions.streams import buffer
from sessions.streams.buffer import Span

# Frames whose counters and times disagree by more than this belong to different segments.
_SAME_SEGMENT_S = 0.05


class Stretch:
    """Some of one recording's frames."""

    def __init__(self, recording: Recording, frames: Iterable[SampleFrame]) -> None:
        self._channels, self._to_uv = len(recording.channels), MICROVOLTS_PER[recording.unit]
        self._frames = sorted(frames, key=lambda frame: frame.start_s)
        self._starts_s = [frame.start_s for frame in self._frames]

    @classmethod
    def stored(cls, recording: Recording, span: Span) -> Self:
        return cls(recording, stored_frames(recording, span))

    def window(self, onset_s: float, before: int, after: int) -> NDArray[np.float32]:
        """µV of shape (channels, before + after), the onset at index `before`, NaN where lost."""
        window = np.full((before + after, self._channels), np.nan, dtype=np.float32)
        if not self._frames:
            return window.T
        period_s = self._frames[0].period_s
        anchor = self._frames[max(0, bisect_right(self._starts_s, onset_s + period_s / 2) - 1)]
        first = anchor.first_sample + round((onset_s - anchor.start_s) / anchor.period_s) - before
        bounds_s = onset_s - before * period_s - 1.1 * MAX_FRAME_S, onset_s + after * period_s + 0.1
        for frame in self._frames[slice(*(bisect_right(self._starts_s, s) for s in bounds_s))]:
            at = frame.first_sample - first
            start, stop = max(at, 0), min(at + len(frame.samples), len(window))
            if start < stop and same_segment(anchor, frame):
                window[start:stop] = frame.samples[start - at : stop - at]
        window *= self._to_uv
        return window.T


def same_segment(one: SampleFrame, other: SampleFrame) -> bool:
    counted_s = (other.first_sample - one.first_sample) * one.period_s
    return abs(other.start_s - one.start_s - counted_s) < _SAME_SEGMENT_S


def stretches(spans: Mapping[Recording, Span]) -> dict[Recording, Stretch]:
    """Each recording's span, from the buffer and, where that no longer has it, from storage."""
    buffered = buffer.read({recording.pk: span for recording, span in spans.items()})
    found = {}
    for recording, span in spans.items():
        frames = buffered[recording.pk]
        if span[0] < recording.stored_until_s and not (frames and frames[0].start_s <= span[0]):
            frames = [*stored_frames(recording, span), *frames]
        found[recording] = Stretch(recording, frames)
    return found


def stored_frames(recording: Recording, span: Span | None = None) -> Iterator[SampleFrame]:
    """In order of time, one chunk in memory at once. Frames just outside `span` come too."""
    found = recording.chunks.order_by("end_s")
    if span:
        found = found.filter(end_s__gt=span[0], start_s__lt=span[1])
    for chunk in found:
        yield from chunks.read(chunk)
