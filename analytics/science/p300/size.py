"""The size of a person's response, as the d-prime that their detector reaches when they attend.

It comes only from targets that were known to be attended: the person's own, or the cohort's.
The one exception is someone whose calibration showed nothing, for whom meetings give a lower bound.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.p300.validation import Contrast

_GRID = np.linspace(0.0, 8.0, 801)
_SHARE_WITHOUT_P300 = 1 / 3
_TYPICAL_SEPARATION = 1.5
# How far a cohort's sizes are believed to hold for someone who has labelled targets of their own.
_LIKE_THE_COHORT = 0.5
# A detector is half noise when the true d-prime is this many standard errors.
_HALF_NOISE_Z = 4.0


@dataclass(frozen=True)
class Expectation:
    """The d-prime that a cohort reaches: its mean, that mean's standard error, and people's SD."""

    mean: float
    error: float
    spread: float

    def among_responders(self) -> Self:
        """Return it for people who have shown a response, as the larger ones do more often.

        Weighting each person by their size leaves out the members who have none.
        """
        return replace(self, mean=self.mean + min(self.spread**2 / self.mean, self.mean))


@dataclass(frozen=True)
class Size:
    """`separation` is the expected d-prime, and `weight` (up to 1) scales the evidence for doubt.

    `shared_error` is the standard deviation, relative to `separation`, of the error that comes from
    the cohort. Everyone who rests on that cohort has the same error.
    """

    separation: float
    weight: float = 1.0
    shared_error: float = 0.0


def estimate_size(own: Contrast | None, cohort: Expectation | None) -> Size:
    """Weigh a person's held-out d-prime against what is usual, in general and in their cohort."""
    if cohort is None:
        return _shrink(own, _usual()) if own else Size(0.0)
    if own is None:
        # Attended targets scatter more when the size is unknown, so each one proves less.
        weight = 1 / (1 + (cohort.spread**2 + cohort.error**2) / 2)
        return Size(cohort.mean, weight, min(cohort.error / cohort.mean, 1.0))
    size = _shrink(own, _usual_in(cohort))
    if_larger = _shrink(own, _usual_in(replace(cohort, mean=cohort.mean + cohort.error)))
    moved = abs(if_larger.separation - size.separation) / max(size.separation, 1e-6)
    return replace(size, shared_error=min(moved, 1.0))


def _usual() -> Floats:
    """Some people have no P300, and the rest a half-normal amount."""
    prior = _normal(0.0, _TYPICAL_SEPARATION) * (1 - _SHARE_WITHOUT_P300)
    prior[0] += _SHARE_WITHOUT_P300
    return prior


def _usual_in(cohort: Expectation) -> Floats:
    alike = _normal(cohort.mean, float(np.hypot(cohort.spread, cohort.error)))
    return _LIKE_THE_COHORT * alike + (1 - _LIKE_THE_COHORT) * _usual()


def _normal(mean: float, sd: float) -> Floats:
    exponent = -0.5 * ((_GRID - mean) / sd) ** 2
    density = np.exp(exponent - exponent.max())
    return np.asarray(density / density.sum())


def _shrink(own: Contrast, prior: Floats) -> Size:
    """Return the posterior mean of d-prime, with a weight that falls as its relative doubt grows.

    Each fold is read by a detector that the others made. While that detector is mostly noise, the
    noise of the folds counts twice, so the variance of the held-out d-prime is doubled.
    """
    variance = own.error**2 * (1 + 1 / (1 + (_GRID / (_HALF_NOISE_Z * own.error)) ** 2))
    surprise = (_GRID - own.observed) ** 2 / variance + np.log(variance)
    posterior = prior * np.exp((surprise.min() - surprise) / 2)
    mean, mean_square = np.average([_GRID, _GRID**2], axis=1, weights=posterior)
    return Size(float(mean), float(mean**2 / max(mean_square, 1e-12)))
