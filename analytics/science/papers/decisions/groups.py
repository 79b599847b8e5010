"""Errors and decision times of many groups at once.

Arrays are (people, trials). A vote is its weight, positive if right, and 0 if there is none.
"""

import math
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from analytics.science.array_types import Floats
from analytics.science.rounds.votes import TIE_MARGIN

MOST_GROUPS = 1001


def pick_groups(people: int, size: int, rng: np.random.Generator) -> NDArray[np.int_]:
    """Shape (groups, size): every group, or `MOST_GROUPS` different ones drawn at random."""
    if math.comb(people, size) <= MOST_GROUPS:
        return np.array(list(combinations(range(people), size)))
    groups: set[tuple[int, ...]] = set()
    while len(groups) < MOST_GROUPS:
        groups.add(tuple(sorted(rng.choice(people, size, replace=False).tolist())))
    return np.array(sorted(groups))


def error_percent(votes: Floats, groups: NDArray[np.int_]) -> Floats:
    """Each group's errors, on the trials that a member answered."""
    return np.array([_error_percent(votes[group]) for group in groups])


def decision_time_s(time_s: Floats, groups: NDArray[np.int_]) -> Floats:
    """Each group's mean wait for its slowest answer."""
    return np.array([_mean(np.fmax.reduce(time_s[group])) for group in groups])


def fastest_responders(votes: Floats, time_s: Floats, groups: NDArray[np.int_]) -> Floats:
    """Rows of (percent error, seconds) when the first 1, 2, … answers of a group decide."""
    results = []
    for group in groups:
        order = np.argsort(time_s[group], axis=0, kind="stable")
        first = np.take_along_axis(votes[group], order, axis=0)
        waits_s = np.fmax.accumulate(np.take_along_axis(time_s[group], order, axis=0))
        results.append([(_error_percent(first[: i + 1]), _mean(w)) for i, w in enumerate(waits_s)])
    return np.asarray(np.mean(results, axis=0))


def _error_percent(votes: Floats) -> float:
    """A tie counts as half an error, which is what tossing a coin for it comes to."""
    total = votes.sum(axis=0)
    wrong, right = np.count_nonzero(total < -TIE_MARGIN), np.count_nonzero(total > TIE_MARGIN)
    return float(50 + 50 * (wrong - right) / np.count_nonzero(votes.any(axis=0)))


def _mean(values: Floats) -> float:
    return float(values[~np.isnan(values)].mean())
