"""Conditions compared within people: agenda items, or sessions.

Only each probe's own LLR is used, never carried evidence, so no condition spills into the next.
For a calibrated LLR, t = tanh(LLR / 2) has the mean E[t²] with a P300 and −E[t²] without. So
(1 + mean t / E[t²]) / 2 estimates the share of a person's probes that had one, however weak their
detector is. People are then averaged by the information they bring, and are the unit of
resampling: many probes of one person never count as many people.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from analytics.science.array_types import Floats

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Interval:
    value: float
    low: float
    high: float
    people: int

    @property
    def excludes_zero(self) -> bool:
        return self.low > 0 or self.high < 0


@dataclass(frozen=True, eq=False)
class Condition:
    """Each person's share and its weight, both (people,). The weight is 0 without evidence."""

    shares: Floats
    weights: Floats

    @classmethod
    def of(cls, person: NDArray[np.intp], llr: Floats, inside: ArrayLike, people: int) -> Self:
        """From one session's usable targets: whose each is, its LLR, and whether it is `inside`."""
        lean, inside = np.tanh(llr / 2), np.asarray(inside, dtype=bool)
        probes = np.bincount(person, minlength=people)
        strength = np.bincount(person, lean**2, people) / probes.clip(1)
        weights = strength * np.bincount(person[inside], minlength=people)
        leans = np.bincount(person[inside], lean[inside], people)
        return cls((1 + leans / weights.clip(1e-300)) / 2, weights)


def difference(condition: Condition, reference: Condition, fewest_people: int) -> Interval | None:
    """The change in share from `reference`, from −1 to 1, among people who were in both."""
    both = (condition.weights > 0) & (reference.weights > 0)
    weights = 1 / (1 / condition.weights[both] + 1 / reference.weights[both])
    return _jackknife((condition.shares - reference.shares)[both], weights, fewest_people)


def _jackknife(values: Floats, weights: Floats, fewest: int) -> Interval | None:
    """A weighted mean, with Student's interval from leaving out one person at a time."""
    people = len(values)
    if people < max(fewest, 2):
        return None
    total, weight = values @ weights, weights.sum()
    without_each = (total - values * weights) / (weight - weights).clip(1e-300)
    error = np.sqrt((people - 1) * without_each.var())
    # When a few people carry most of the weight, the error rests on those few.
    effective = weight**2 / (weights**2).sum()
    reach = scipy.special.stdtrit(max(effective - 1, 1), (1 + CONFIDENCE) / 2) * error
    # Noise can put the mean out of range, and clipping the ends alone would then claim certainty.
    mean = np.clip(total / weight, -1.0, 1.0)
    low, high = np.clip([mean - reach, mean + reach], -1.0, 1.0)
    return Interval(float(mean), float(low), float(high), people)
