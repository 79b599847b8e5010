"""The background EEG of one person, as a few numbers that can be pooled.

Background EEG does not know when the tone came, so its covariance depends on the lag alone, as in
ToeplitzLDA. That leaves far fewer numbers to estimate and to store.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.p300.background import Background, with_ridge
from analytics.science.p300.epochs import TIMES_S

_MATRICES = ("lags", "blind_lags", "spatial", "typical")


@dataclass(frozen=True, eq=False)
class Covariance:
    """The background EEG over a whole flat epoch, and across channels at one instant.

    `full` and `spatial` are for fitting: they are blind to the labels, and safe to invert.
    `measured` is the best estimate of `full`, for working out how much an output varies.
    """

    full: Floats
    spatial: Floats
    measured: Floats

    @classmethod
    def from_lags(cls, lags: Floats, blind_lags: Floats) -> Self:
        """Build them from covariances as `Noise` holds them."""
        return cls(with_ridge(_toeplitz(blind_lags)), with_ridge(blind_lags[0]), _toeplitz(lags))

    def trace_sd(self, weights: Floats) -> float:
        """Return the standard deviation of a mix of channels, once its baseline is taken off."""
        points = len(self.measured) // len(weights)
        baseline = np.arange(points) < (TIMES_S <= 0).sum()
        mixing = np.kron(weights, np.eye(points) - baseline / baseline.sum())
        return float(np.sqrt(np.trace(mixing @ self.measured @ mixing.T) / points))


@dataclass(frozen=True, eq=False)
class Noise:
    """What `epochs` epochs showed of the background, in units of each channel's size.

    `lags` (points, channels, channels) is the covariance at lags of 0 and up, around the mean of
    each kind of epoch. `blind_lags` is around the mean of all, so a detector that is fitted with it
    learns nothing about a held-out fold. `typical` (channels, channels) is the covariance of a
    typical epoch, which blinks do not move. `spatial` and `typical_power` are a `Background`'s.
    """

    epochs: float
    lags: Floats
    blind_lags: Floats
    spatial: Floats
    typical: Floats
    typical_power: float

    @classmethod
    def measure(
        cls, around_all: Floats, around_kind: Floats, kinds: int, background: Background
    ) -> Self:
        """Measure the residuals (epochs, channels, points) of cleaned epochs of `kinds` kinds."""
        free = max(len(around_kind) - kinds, 1)
        return cls(
            epochs=free,
            lags=_lag_sums(around_kind) / free,
            blind_lags=_lag_sums(around_all) / max(len(around_all) - 1, 1),
            spatial=background.spatial,
            typical=(background.components * background.component_power) @ background.components.T,
            typical_power=float(background.typical_power),
        )

    @classmethod
    def pool(cls, parts: Sequence[Self]) -> Self:
        """Average them, each by its number of epochs."""
        epochs = [part.epochs for part in parts]

        def mean(name: str) -> Floats:
            return np.asarray(np.average([getattr(p, name) for p in parts], 0, epochs))

        matrices = {name: mean(name) for name in _MATRICES}
        return cls(epochs=sum(epochs), typical_power=float(mean("typical_power")), **matrices)

    def on(self, rows: Sequence[int]) -> Self:
        """Return the noise of just these channels, in this order."""
        matrices = {name: getattr(self, name)[..., *np.ix_(rows, rows)] for name in _MATRICES}
        return replace(self, **matrices)

    def background(self) -> Background:
        """Return what the detector needs to fill in lost channels and to damp artifacts."""
        components = np.linalg.eigh(self.spatial).eigenvectors
        power = (components * (self.typical @ components)).sum(axis=0).clip(0)
        return Background(self.spatial, components, power, np.asarray(self.typical_power))


def _lag_sums(residuals: Floats) -> Floats:
    points = residuals.shape[2]
    # With time before epochs, every lag is a product of two slices, and nothing is copied for it.
    epochs, channels = residuals.shape[:2]
    rows = residuals.transpose(2, 0, 1).reshape(points * epochs, channels)
    sums = [rows[: len(rows) - lag * epochs].T @ rows[lag * epochs :] for lag in range(points)]
    # Dividing by `points`, whatever the lag, keeps the covariance positive definite.
    return np.asarray(np.array(sums) / points)


def _toeplitz(lags: Floats) -> Floats:
    points, channels, _ = lags.shape
    both_ways = np.concatenate([lags[:0:-1].swapaxes(1, 2), lags])
    steps = np.arange(points)
    blocks = both_ways[steps - steps[:, None] + points - 1]
    return np.asarray(blocks.transpose(2, 0, 3, 1).reshape(channels * points, -1))
