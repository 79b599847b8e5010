"""A recording's stored EEG."""

import math
from collections.abc import Iterator

from devices.protocol import SampleFrame
from devices.stretch import Span, Stretch
from sessions.ingest import chunks
from sessions.models import Recording


def stored_stretch(recording: Recording, span: Span | None = None) -> Stretch:
    """Read the stored frames that overlap `span`, or all of them."""
    bounds = span or (-math.inf, math.inf)
    frames = stored_frames(recording, span)
    return Stretch(recording.montage, (frame for frame in frames if frame.overlaps(*bounds)))


def stored_frames(recording: Recording, span: Span | None = None) -> Iterator[SampleFrame]:
    """In order of time, one chunk in memory at once. Frames just outside `span` come too."""
    found = recording.chunks.order_by("end_s")
    if span:
        found = found.filter(end_s__gt=span[0], start_s__lt=span[1])
    done_s = given_s = -math.inf
    while True:
        try:
            for chunk in found.filter(end_s__gte=given_s) if given_s > -math.inf else found:
                frames = [frame for frame in chunks.read(chunk) if frame.end_s > given_s]
                done_s = max(done_s, chunk.end_s)
                yield from frames
        except chunks.ReplacedError:
            given_s = done_s  # The file that has taken its place may begin earlier.
        else:
            return


def damaged_spans(recording: Recording) -> list[Span]:
    """Return the times, on the server's clock, of the files that were found damaged when read."""
    damaged = recording.chunks.filter(is_damaged=True).order_by("end_s")
    return list(damaged.values_list("start_s", "end_s"))
