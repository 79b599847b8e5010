"""Cuts and scores many people's epochs together, in as few NumPy calls as their headsets allow."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytics.science.array_types import Floats
from analytics.science.p300.epochs import Epochs, Rejection, cut_epochs, window_samples
from analytics.science.p300.scorer import Scorer
from devices.stretch import Stretch

# Windows at the highest rate and channel count are 6 MB each, so a batch is bounded by values.
# This many fit in a processor's cache.
_VALUES_AT_ONCE = 150_000


class Onset(NamedTuple):
    """A moment in one person's EEG. Without a `scorer`, its epoch is cut and not scored."""

    stretch: Stretch
    at_s: float
    scorer: Scorer | None = None


@dataclass(slots=True)
class ScoredEpoch:
    """`samples_uv` is (channels, points). `trace` is None unless a scorer read the epoch."""

    samples_uv: NDArray[np.float32]
    rejection: Rejection | None
    llr: float = 0.0
    trace: Floats | None = None


def score(onsets: Sequence[Onset]) -> list[ScoredEpoch]:
    """Return one epoch for each onset, in the same order."""
    scored: dict[int, ScoredEpoch] = {}
    for alike in _grouped(range(len(onsets)), lambda i: _shape(onsets[i].stretch)):
        channels, rate_hz = _shape(onsets[alike[0]].stretch)
        size = max(1, _VALUES_AT_ONCE // (channels * sum(window_samples(rate_hz))))
        for batch in (alike[start : start + size] for start in range(0, len(alike), size)):
            scored.update(zip(batch, _score_alike([onsets[i] for i in batch]), strict=True))
    return [scored[i] for i in range(len(onsets))]


def cut(onsets: Sequence[Onset]) -> Epochs:
    """Cut the epochs of onsets whose headsets have the same rate and number of channels."""
    rate_hz = onsets[0].stretch.montage.rate_hz
    sizes = window_samples(rate_hz)
    return cut_epochs([onset.stretch.window(onset.at_s, *sizes) for onset in onsets], rate_hz)


def _score_alike(onsets: Sequence[Onset]) -> list[ScoredEpoch]:
    epochs = cut(onsets)
    scored = list(map(ScoredEpoch, epochs.samples, epochs.rejections))
    scorers = {i: onset.scorer for i, onset in enumerate(onsets) if onset.scorer}
    for alike in _grouped(scorers, lambda i: len(scorers[i].rows)):
        scorer, own = Scorer.stack([scorers[i] for i in alike]), epochs.take(alike)
        scores, traces = scorer.score_and_trace(own)
        for i, llr, rejection, trace in zip(
            alike, scores.llr.tolist(), scores.rejections, traces, strict=True
        ):
            scored[i] = ScoredEpoch(scored[i].samples_uv, rejection, llr, trace)
    return scored


def _shape(stretch: Stretch) -> tuple[int, float]:
    return len(stretch.montage.channels), stretch.montage.rate_hz


def _grouped(positions: Iterable[int], key: Callable[[int], Hashable]) -> Iterable[list[int]]:
    groups = defaultdict(list)
    for position in positions:
        groups[key(position)].append(position)
    return groups.values()
