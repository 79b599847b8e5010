"""How many people two groups need, for `between_groups` to find a difference between them."""

import math
from statistics import NormalDist

import numpy as np

from analytics.science.group.comparison import CONFIDENCE_BETWEEN_GROUPS

POWER = 0.8


def share_variance(separation: float, probes: int, steadiness: float) -> float:
    """Return the variance between people of a share that is measured from this many probes.

    `separation` is their d-prime. `steadiness` is 1 if each attends throughout or not at all, and
    0 if all attend equally often. Half are taken to attend, which is the hardest case.
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    leans = np.tanh((separation**2 / 2 + separation * nodes) / 2)
    strength = float(np.average(leans**2, weights=weights))
    return (steadiness + (1 / strength - steadiness) / probes) / 4


def people_needed(difference: float, variance: float) -> int:
    """Return the size of each group that finds this difference with the chance `POWER`."""
    limit = NormalDist().inv_cdf((1 + CONFIDENCE_BETWEEN_GROUPS) / 2)
    # The second term allows for the interval being Student's.
    return math.ceil(
        2 * variance * ((limit + NormalDist().inv_cdf(POWER)) / difference) ** 2 + limit**2 / 4
    )
