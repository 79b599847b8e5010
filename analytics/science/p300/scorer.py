"""Applies calibrations to epochs: one person's to many, or a crowd's to one epoch each.

Scoring a single epoch is nearly all overhead, so the live path stacks everyone's parameters and
scores a probe in one go. Both ways run the same lines, and give the same numbers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from analytics.science.array_types import Floats
from analytics.science.p300.background import complete_channels
from analytics.science.p300.detector import Detector
from analytics.science.p300.epochs import TIMES_S, Epochs, Rejection

# One epoch is never proof: a lapse or an artifact is likelier than odds beyond this.
_STRONGEST_LLR = 8.0
# A channel this many times smaller than at calibration has come off, or has changed its unit.
_SHRUNKEN = 20.0


@dataclass(frozen=True, eq=False)
class Scores:
    """Per epoch, the log-likelihood ratio of attending against not: 0 where it is rejected."""

    llr: Floats
    rejections: tuple[Rejection | None, ...]


@dataclass(frozen=True, eq=False)
class Scorer:
    """`rows` picks the channels that the detector reads. Once stacked, every array in here has a
    first axis more, with one entry for each epoch.
    """

    detector: Detector
    rows: NDArray[np.int_]
    slope: Floats
    trace_weights: Floats

    @classmethod
    def stack(cls, scorers: Sequence[Self]) -> Self:
        """They must read the same number of channels."""
        stacked: Self = _stack(scorers)
        return stacked

    def score(self, epochs: Epochs) -> Scores:
        samples_uv, rejections = self._usable(epochs)
        output, precision = self.detector.read(samples_uv)
        llr = _STRONGEST_LLR * np.tanh(self.slope * precision * output / _STRONGEST_LLR)
        llr[[reason is not None for reason in rejections]] = 0.0
        return Scores(llr + 0.0, rejections)  # Adding zero turns -0.0 into 0.0.

    def trace(self, epochs: Epochs) -> Floats:
        samples_uv, rejections = self._usable(epochs)
        traces = mix(self.detector.waves(samples_uv), self.trace_weights)
        traces[[reason is not None for reason in rejections]] = np.nan
        return traces

    def _usable(self, epochs: Epochs) -> tuple[Floats, tuple[Rejection | None, ...]]:
        samples_uv = epochs.samples[np.arange(len(epochs))[:, None], self.rows].astype(np.float64)
        shrunken = samples_uv.std(axis=2) < self.detector.scale_uv / _SHRUNKEN
        samples_uv[shrunken | ~epochs.kept[:, None]] = np.nan
        empty = complete_channels(samples_uv).sum(axis=1) == 0
        causes = [Rejection.SCALE if small else Rejection.NO_SIGNAL for small in shrunken.any(1)]
        return samples_uv, tuple(
            reason or (cause if lost else None)
            for reason, cause, lost in zip(epochs.rejections, causes, empty, strict=True)
        )


def mix(waves: Floats, weights: Floats) -> Floats:
    """One trace for each epoch, from its weighted channels, with its baseline taken off."""
    traces = (weights[..., None] * waves).sum(axis=1)
    return np.asarray(traces - traces[:, TIMES_S <= 0].mean(axis=1, keepdims=True))


def _stack(parts: Sequence[Any]) -> Any:
    kind: Any = type(parts[0])
    if issubclass(kind, np.ndarray | np.generic):
        return np.array(parts)
    fields = {name: _stack([getattr(part, name) for part in parts]) for name in vars(parts[0])}
    return kind(**fields)
