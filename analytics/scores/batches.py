"""Cuts and scores many people's tones together, in as few NumPy calls as their headsets allow."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analytics.science.p300 import calibration as science
from analytics.science.p300.epochs import Rejection, cut_epochs, window_samples
from analytics.science.p300.scorer import Scorer
from sessions.models import Block, Calibration, Event, Recording
from sessions.raw import Stretch

# Windows at the highest rate and channel count are 6 MB each, so a batch is bounded by values.
_VALUES_AT_ONCE = 1_000_000
_MOST_READERS = 4096

# By calibration. None stands for an unusable one.
_readers: dict[int, Scorer | None] = {}


@dataclass(frozen=True, slots=True)
class Tone:
    event: Event
    recording: Recording
    stretch: Stretch
    calibration_id: int | None


@dataclass(slots=True)
class ScoredEpoch:
    """Only a tone of the meeting, heard by someone whose calibration is usable, `counts`."""

    samples_uv: NDArray[np.float32]
    rejection: Rejection | None
    counts: bool = False
    llr: float = 0.0
    trace: NDArray[np.float64] | None = None


def read_together(tones: Sequence[Tone]) -> list[ScoredEpoch]:
    _load_readers({tone.calibration_id for tone in tones if tone.calibration_id})
    readings: dict[int, ScoredEpoch] = {}
    for alike in _grouped(range(len(tones)), lambda i: _shape(tones[i].recording)):
        channels, rate_hz = _shape(tones[alike[0]].recording)
        size = max(1, _VALUES_AT_ONCE // (channels * sum(window_samples(rate_hz))))
        for batch in (alike[start : start + size] for start in range(0, len(alike), size)):
            readings.update(zip(batch, _read([tones[i] for i in batch], rate_hz), strict=True))
    return [readings[i] for i in range(len(tones))]


def _read(tones: Sequence[Tone], rate_hz: float) -> list[ScoredEpoch]:
    sizes = window_samples(rate_hz)
    epochs = cut_epochs(
        [tone.stretch.window(tone.event.onset_s, *sizes) for tone in tones], rate_hz
    )
    readings = list(map(ScoredEpoch, epochs.samples, epochs.rejections))
    readers = {
        i: reader
        for i, tone in enumerate(tones)
        if tone.event.block == Block.MEETING
        and tone.calibration_id
        and (reader := _readers[tone.calibration_id])
    }
    for alike in _grouped(readers, lambda i: len(readers[i].rows)):
        reader, own = Scorer.stack([readers[i] for i in alike]), epochs.take(alike)
        scores, traces = reader.score(own), reader.trace(own)
        for i, llr, rejection, trace in zip(
            alike, scores.llr, scores.rejections, traces, strict=True
        ):
            readings[i] = ScoredEpoch(epochs.samples[i], rejection, True, float(llr), trace)
    return readings


def _load_readers(calibration_ids: set[int]) -> None:
    """A stored calibration never changes, so a worker reads it once."""
    if len(_readers) > _MOST_READERS:
        _readers.clear()
    if missing := calibration_ids - _readers.keys():
        usable = Calibration.objects.filter(pk__in=missing).exclude(
            verdict=Calibration.Verdict.UNUSABLE
        )
        found = {
            pk: science.Calibration.from_dict(fitted).reader()
            for pk, fitted in usable.values_list("pk", "fitted")
        }
        _readers.update({pk: found.get(pk) for pk in missing})


def forget_readers() -> None:
    _readers.clear()


def _shape(recording: Recording) -> tuple[int, float]:
    return len(recording.channels), recording.rate_hz


def _grouped(positions: Iterable[int], key: Callable[[int], Hashable]) -> Iterable[list[int]]:
    groups = defaultdict(list)
    for position in positions:
        groups[key(position)].append(position)
    return groups.values()
