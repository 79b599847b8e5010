"""Conditions compared within the same people, or between two groups of different people.

Only each probe's own LLR is used, never carried evidence, so no condition spills into the next.
For a calibrated LLR, t = tanh(LLR / 2) has the mean E[t²] with a P300 and −E[t²] without. So
(1 + mean t / E[t²]) / 2 estimates the share of a person's probes that had one, however weak their
detector is. People are then averaged by the information they bring, and are the unit of
resampling: many probes of one person never count as many people.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from analytics.science.array_types import Floats

CONFIDENCE = 0.95
CONFIDENCE_BETWEEN_GROUPS = 0.9


@dataclass(frozen=True)
class Interval:
    value: float
    low: float
    high: float
    people: int

    @property
    def excludes_zero(self) -> bool:
        return self.low > 0 or self.high < 0


class Group(NamedTuple):
    """Its figure is the sum of the `totals` over the sum of the `weights`, both (people,).

    `shared_variance` is that of an error which all its people have.
    """

    totals: Floats
    weights: Floats
    shared_variance: float = 0.0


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

    @property
    def group(self) -> Group:
        has_evidence = self.weights > 0
        return Group((self.shares * self.weights)[has_evidence], self.weights[has_evidence])


def difference(condition: Condition, reference: Condition, fewest_people: int) -> Interval | None:
    """The change in share from `reference`, from −1 to 1, among people who were in both."""
    both = (condition.weights > 0) & (reference.weights > 0)
    weights = 1 / (1 / condition.weights[both] + 1 / reference.weights[both])
    return _jackknife((condition.shares - reference.shares)[both], weights, fewest_people)


def between_groups(
    group: Group, reference: Group, fewest_people: int, largest: float = 1.0
) -> Interval | None:
    """The first group's mean less the second's, with Welch's interval, cut off at `largest`."""
    if min(len(group.totals), len(reference.totals)) < max(fewest_people, 2):
        return None
    if min(own.weights.sum() - own.weights.max() for own in (group, reference)) <= 0:
        return None
    (mean, variance, freedom), (other, other_variance, other_freedom) = map(
        _mean, (group, reference)
    )
    both = variance + other_variance + 1e-12
    freedom = both**2 / (variance**2 / freedom + other_variance**2 / other_freedom + 1e-24)
    reach = scipy.special.stdtrit(freedom, (1 + CONFIDENCE_BETWEEN_GROUPS) / 2) * np.sqrt(both)
    value = min(max(mean - other, -largest), largest)
    low, high = np.clip([value - reach, value + reach], -largest, largest).tolist()
    return Interval(value, low, high, len(group.totals) + len(reference.totals))


def _jackknife(values: Floats, weights: Floats, fewest: int) -> Interval | None:
    """A weighted mean, with Student's interval."""
    if (people := len(values)) < max(fewest, 2):
        return None
    mean, variance, freedom = _mean(Group(values * weights, weights))
    reach = scipy.special.stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(variance)
    # Noise can put the mean out of range, and clipping the ends alone would then claim certainty.
    mean = min(max(mean, -1.0), 1.0)
    low, high = np.clip([mean - reach, mean + reach], -1.0, 1.0)
    return Interval(mean, float(low), float(high), people)


def _mean(group: Group) -> tuple[float, float, float]:
    """Return the mean, its jackknife variance over people, and the degrees of freedom."""
    totals, weights, shared_variance = group
    without_each = (totals.sum() - totals) / (weights.sum() - weights).clip(1e-300)
    # When a few people carry most of the weight, the error rests on those few.
    effective = float(weights.sum() ** 2 / (weights**2).sum())
    variance = float((len(totals) - 1) * without_each.var()) + shared_variance
    return float(totals.sum() / weights.sum()), variance, max(effective - 1, 1)
