"""The gain: the size of the P300 in the meeting, relative to its size in calibration.

A check measures it, and the tracker then reads every LLR at that gain. Everyone has the same gain.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from analytics.science.array_types import Floats

GAINS: Floats = np.geomspace(0.1, 3.2, 71)
GAINS.flags.writeable = False
# A calibration expects later responses to keep this part of its d-prime.
KEPT = 0.9
# What is usual before any check. Each calibration's own error then blurs the two ends.
_USUAL = (GAINS >= 0.42) & (GAINS <= 1.3)
_LEAST_BLUR = 0.05
# The part of a calibration's error in d-prime that a whole group may share.
_SHARED_SEPARATION_SD = 0.1
# The gain's logarithm drifts by this in three minutes, and the gain may also change altogether.
_DRIFT_SD, _DRIFT_S = 0.06, 180.0
_CHANGES_EVERY_S = 10_000.0
# Five points that stand for a normal distribution (Gauss-Hermite quadrature), as its quantiles.
_RATIO_QUANTILES = np.array([0.002, 0.088, 0.5, 0.912, 0.998])
_RATIO_WEIGHTS = np.array([0.011, 0.222, 0.534, 0.222, 0.011])
# Below this gain, a check takes the faintest responses for idle people, and so overrates the gain.
_CLEAR_GAIN = 1.1
_LEFT_OF_UNEVENNESS = 0.3
_LOG_GAINS = np.log(GAINS)
ARRAY_LENGTH = 2 * len(GAINS) + 4


@dataclass(frozen=True, eq=False)
class Gain:
    """What checks have shown. `prior` and `likelihood` have one entry for each of GAINS.

    `offset` is how far the LLRs of ignored targets lie above what the calibrations expect, in
    standard deviations of an epoch's noise. That standard deviation is `scale` times d-prime.
    `unevenness` is the standard deviation of people's own offsets, beyond what is usual.
    """

    prior: Floats
    likelihood: Floats
    offset: float
    offset_sd: float
    scale: float
    unevenness: float

    @classmethod
    def from_array(cls, numbers: Floats) -> Self:
        chances, likelihood, rest = np.split(numbers, [len(GAINS), 2 * len(GAINS)])
        return cls(chances, likelihood, *rest.tolist())

    def to_array(self) -> Floats:
        rest = [self.offset, self.offset_sd, self.scale, self.unevenness]
        return np.concatenate([self.prior, self.likelihood, rest])

    def after(self, elapsed_s: float) -> Self:
        """Return what is left of this evidence once some time has passed."""
        drifted = _blur(round(_DRIFT_SD * (elapsed_s / _DRIFT_S) ** 0.5, 2)) @ self.likelihood
        kept = np.exp(-elapsed_s / _CHANGES_EVERY_S)
        return replace(self, likelihood=kept * drifted / (self.prior @ drifted) + 1 - kept)

    def following(self, earlier: Self) -> Self:
        """Return this check's evidence together with what is left of the earlier checks'."""
        likelihood = self.likelihood * earlier.likelihood
        # The earlier offset counts for half, so that the offset can drift too.
        precisions = np.array([1, 0.5]) / np.square([self.offset_sd, earlier.offset_sd])
        return replace(
            self,
            likelihood=likelihood / (self.prior @ likelihood),
            offset=float(np.average([self.offset, earlier.offset], weights=precisions)),
            offset_sd=float(precisions.sum() ** -0.5),
        )

    @property
    def offset_error(self) -> float:
        """The error that is left once `offset` is taken off, which suits an uneven group badly."""
        return float(np.hypot(self.offset_sd, _LEFT_OF_UNEVENNESS * self.unevenness))

    @cached_property
    def median(self) -> float:
        return float(self._quantiles(np.array([0.5]))[0])

    def ratios(self) -> tuple[Floats, Floats]:
        """Return some values of the true gain over its median, and the chance of each."""
        ratios = self._quantiles(_RATIO_QUANTILES) / self.median
        return np.minimum(ratios, ratios ** max(1.0, _CLEAR_GAIN / self.median)), _RATIO_WEIGHTS

    def corrected(self, llr: Floats, separation: Floats) -> Floats:
        """Return the LLRs (people,) that detectors calibrated at the median gain would give."""
        gain, noise = self.median, self.scale * separation
        centred = llr - self.offset * noise
        return np.where(
            llr == 0, 0.0, gain * (centred + (1 - gain) * KEPT * separation * noise / 2)
        )

    def _quantiles(self, chances: Floats) -> Floats:
        weights = self.prior * self.likelihood
        below = (weights.cumsum() - weights / 2) / weights.sum()
        return np.asarray(np.exp(np.interp(chances, below, _LOG_GAINS)))


def prior(separation: float, shared_error: float) -> Floats:
    """Return the chance of each of GAINS, for a group whose typical d-prime is `separation`.

    `shared_error` is the relative error of that d-prime which comes from a cohort.
    """
    blur = np.linalg.norm([_LEAST_BLUR, shared_error, _SHARED_SEPARATION_SD / separation])
    chances = _USUAL @ _blur(round(float(blur), 2))
    return np.asarray(chances / chances.sum())


@lru_cache(maxsize=256)
def _blur(log_sd: float) -> Floats:
    """Return the chance (from, to) of each move among GAINS."""
    moves = np.exp(-0.5 * ((_LOG_GAINS[:, None] - _LOG_GAINS) / max(log_sd, 1e-6)) ** 2)
    return np.asarray(moves / moves.sum(axis=1, keepdims=True))
