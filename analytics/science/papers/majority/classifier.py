"""Temporal PCA per channel, then LDA. The paper names no classifier."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from analytics.science.array_types import Flags, Floats

MOST_COMPONENTS = 30
_MOST_FEATURES = 256
_RIDGE = 1e-6

Examples = tuple[Floats, Flags]


@dataclass(frozen=True, eq=False)
class PcaLda:
    """Takes waves of shape (examples, channels, points). The classes have equal priors.

    It holds a discriminant for each number of components a channel: `weights[i]` has i + 1.
    """

    centre: Floats
    weights: Floats

    @classmethod
    def fit(cls, waves: Floats, labels: Flags, components: int = MOST_COMPONENTS) -> Self:
        axes = principal_axes(waves, components)
        channels, _, kept = axes.shape
        features = project(waves, axes)
        means = np.array([features[~labels].mean(axis=0), features[labels].mean(axis=0)])
        lower = scipy.linalg.cholesky(
            _scatter(features - means[labels.astype(int)]) / len(labels), lower=True
        )
        # Features run from the first components to the last, so the leading block of one Cholesky
        # factor solves each smaller problem too.
        whitened = scipy.linalg.solve_triangular(lower, means[1] - means[0], lower=True)
        is_used = np.arange(kept * channels)[:, None] < channels * np.arange(1, kept + 1)
        solved = scipy.linalg.solve_triangular(lower.T, whitened[:, None] * is_used)
        weights = np.einsum("cpk,kcs->scp", axes, solved.reshape(kept, channels, kept))
        return cls((waves[labels].mean(axis=0) + waves[~labels].mean(axis=0)) / 2, weights)

    def log_odds_by_size(self, waves: Floats) -> Floats:
        """Shape (examples, numbers of components)."""
        return np.tensordot(waves - self.centre, self.weights, axes=([1, 2], [1, 2]))

    def log_odds(self, waves: Floats) -> Floats:
        """With all the components it was fitted for."""
        return np.tensordot(waves - self.centre, self.weights[-1], axes=2)


@dataclass(frozen=True)
class Tuning:
    """The number of components, and the log-odds that lie midway between new examples' classes.

    That is not 0: the rarer class's mean holds more noise, which new examples do not share.
    """

    components: int
    threshold: float
    percent_right: float


def tune(folds: Iterable[tuple[Examples, Examples]]) -> Tuning:
    """What does best over (fitting, checking) pairs, with both classes weighing the same."""
    pairs = [(PcaLda.fit(*known).log_odds_by_size(new[0]), new[1]) for known, new in folds]
    log_odds, labels = map(np.concatenate, zip(*pairs, strict=True))
    thresholds = (log_odds[labels].mean(axis=0) + log_odds[~labels].mean(axis=0)) / 2
    said = log_odds > thresholds
    rates = 50 * (said[labels].mean(axis=0) + (~said[~labels]).mean(axis=0))
    best = int(rates.argmax())
    return Tuning(best + 1, float(thresholds[best]), float(rates[best]))


def leave_one_out(waves: Floats, labels: Flags, components: int) -> Floats:
    """Each example's log-odds from an LDA fitted on all the others. The PCA sees them all."""
    features, own = project(waves, principal_axes(waves, components)), labels.astype(int)
    means = np.array([features[~labels].mean(axis=0), features[labels].mean(axis=0)])
    residuals, others = features - means[own], np.bincount(own)[own][:, None] - 1
    inverse = np.linalg.inv(_scatter(residuals))
    own_mean, rival_mean = means[own] - residuals / others, means[1 - own]
    gap, offset = own_mean - rival_mean, features - (own_mean + rival_mean) / 2
    # Taking an example out lowers the scatter by one outer product (Sherman and Morrison).
    removed = residuals * np.sqrt((others + 1) / others)
    lever = removed @ inverse
    correction = (lever * gap).sum(1) * (lever * offset).sum(1) / (1 - (lever * removed).sum(1))
    towards_own = (len(own) - 1) * ((gap @ inverse * offset).sum(1) + correction)
    return np.asarray(np.where(labels, towards_own, -towards_own))


def principal_axes(waves: Floats, components: int) -> Floats:
    """Shape (channels, points, components), the largest first. Many channels get fewer each."""
    centred = (waves - waves.mean(axis=0)).swapaxes(0, 1)
    axes = np.linalg.eigh(centred.swapaxes(1, 2) @ centred).eigenvectors[..., ::-1]
    return axes[..., : min(components, max(_MOST_FEATURES // len(axes), 1))]


def project(waves: Floats, axes: Floats) -> Floats:
    return np.asarray(waves.swapaxes(0, 1) @ axes).transpose(1, 2, 0).reshape(len(waves), -1)


def _scatter(residuals: Floats) -> Floats:
    scatter = residuals.T @ residuals
    ridge = _RIDGE * scatter.diagonal().mean() + 1e-12
    return np.asarray(scatter + ridge * np.eye(len(scatter)))
