"""Applies calibrations to epochs: one person's to many, or a crowd's to one epoch each.

Scoring a single epoch is nearly all overhead, so the live path stacks everyone's parameters and
scores a probe in one go. Both ways run the same lines, and give the same numbers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from analytics.science.array_types import Flags, Floats
from analytics.science.p300.background import complete_channels
from analytics.science.p300.detector import Detector
from analytics.science.p300.epochs import TIMES_S, Epochs, Rejection

# One epoch is never proof: a lapse or an artifact is likelier than odds beyond this.
_STRONGEST_LLR = 8.0
# Sizes against those at calibration. Real EEG stays above 0.4, so a channel below the first has
# come off, and a headset whose typical channel is below the second is not on that head.
_SHRUNKEN_CHANNEL, _SHRUNKEN_HEADSET = 1 / 6, 0.3
# Real epochs have about 1, and one in a few hundred has more than this.
_MOST_UNSHARED = 12.0
_FEWEST_CHANNELS_FOR_PATTERN = 4


@dataclass(frozen=True, eq=False)
class Scores:
    """Per epoch, the log-likelihood ratio of attending against not: 0 where it is rejected."""

    llr: Floats
    rejections: tuple[Rejection | None, ...]


@dataclass(frozen=True, eq=False)
class Scorer:
    """`rows` picks the channels that the detector reads. Once stacked, every array in here has a
    first axis more, with one entry for each epoch. `shared_error` is the calibration's.
    """

    detector: Detector
    rows: NDArray[np.int_]
    slope: Floats
    trace_weights: Floats
    shared_error: Floats

    @classmethod
    def stack(cls, scorers: Sequence[Self]) -> Self:
        """They must read the same number of channels."""
        stacked: Self = _stack(scorers)
        return stacked

    def score(self, epochs: Epochs) -> Scores:
        return self._score(*self._usable(epochs))

    def trace(self, epochs: Epochs) -> Floats:
        return self._trace(*self._usable(epochs))

    def score_and_trace(self, epochs: Epochs) -> tuple[Scores, Floats]:
        usable = self._usable(epochs)
        return self._score(*usable), self._trace(*usable)

    def _score(self, samples_uv: Floats, rejections: tuple[Rejection | None, ...]) -> Scores:
        output, precision = self.detector.read(samples_uv)
        llr = _STRONGEST_LLR * np.tanh(self.slope * precision * output / _STRONGEST_LLR)
        llr[[reason is not None for reason in rejections]] = 0.0
        return Scores(llr + 0.0, rejections)  # Adding zero turns -0.0 into 0.0.

    def _trace(self, samples_uv: Floats, rejections: tuple[Rejection | None, ...]) -> Floats:
        traces = mix(self.detector.waves(samples_uv), self.trace_weights)
        traces[[reason is not None for reason in rejections]] = np.nan
        return traces

    def _usable(self, epochs: Epochs) -> tuple[Floats, tuple[Rejection | None, ...]]:
        samples_uv = epochs.samples[np.arange(len(epochs))[:, None], self.rows].astype(np.float64)
        samples_uv[~epochs.kept] = np.nan
        sizes = samples_uv.std(axis=2) / self.detector.scale_uv
        # Lost channels have no size, so they take no side.
        small, known = (sizes < _SHRUNKEN_HEADSET).sum(axis=1), np.isfinite(sizes).sum(axis=1)
        is_shrunken = 2 * small > known
        samples_uv[sizes < _SHRUNKEN_CHANNEL] = np.nan
        faults = {
            Rejection.SCALE: is_shrunken,
            Rejection.NO_SIGNAL: ~complete_channels(samples_uv).any(axis=1),
            Rejection.PATTERN: self._is_unlike(samples_uv),
        }
        rejections = list(epochs.rejections)
        for fault, found in faults.items():
            for i in np.flatnonzero(found).tolist():
                rejections[i] = rejections[i] or fault
        return samples_uv, tuple(rejections)

    def _is_unlike(self, samples_uv: Floats) -> Flags:
        """Whether the channels lack what they shared at calibration, as sensors in the air do."""
        if samples_uv.shape[1] < _FEWEST_CHANNELS_FOR_PATTERN:
            return np.zeros(len(samples_uv), dtype=bool)
        scaled = samples_uv / self.detector.scale_uv[..., None]
        return self.detector.background.unshared(scaled) > _MOST_UNSHARED


def mix(waves: Floats, weights: Floats) -> Floats:
    """One trace for each epoch, from its weighted channels, with its baseline taken off."""
    traces = (weights[..., None] * waves).sum(axis=1)
    return np.asarray(traces - traces[:, TIMES_S <= 0].mean(axis=1, keepdims=True))


def _stack(parts: Sequence[Any]) -> Any:
    kind: Any = type(parts[0])
    if issubclass(kind, np.ndarray | np.generic):
        return np.array(parts)
    fields = {name: _stack(list(map(attrgetter(name), parts))) for name in vars(parts[0])}
    return kind(**fields)
