"""Puts talks in order by their checks, as far as the differences go beyond chance."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from analytics.science.group.filter_state import REACH_SD
from analytics.science.group.stretch import MeanShare

# If all talks are alike, this is the most that the chance of any being placed apart can be.
FALSE_ORDER = 0.1


def places(means: Sequence[MeanShare], checks: Sequence[Sequence[float]]) -> list[tuple[int, int]]:
    """Return the best and the worst place that each talk may have, counted from 1.

    `checks` holds the shares behind each mean. A check samples one moment of its talk, so their
    spread within talks adds to each mean's own error. Bonferroni's correction covers all pairs.
    """
    if (talks := len(means)) < 2:
        return [(1, 1)] * talks
    share, low, high = np.array([(own.share, own.low, own.high) for own in means]).T
    counts = np.array([len(own) for own in checks])
    squares = sum(len(own) * np.var(own) for own in checks)
    of_moments = squares / max(counts.sum() - talks, 1) / counts
    down, up = (((reach / REACH_SD) ** 2 + of_moments) for reach in (share - low, high - share))
    limit = NormalDist().inv_cdf(1 - FALSE_ORDER / (talks * (talks - 1)))
    beats = share[:, None] - share > limit * np.sqrt(down[:, None] + up)
    best, worst = 1 + beats.sum(axis=0), talks - beats.sum(axis=1)
    return list(zip(best.tolist(), worst.tolist(), strict=True))
