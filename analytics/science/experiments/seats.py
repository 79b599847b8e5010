"""Groups assembled from separate people's epochs."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from analytics.science.array_types import Flags, Floats, Ints


def deal(people: int, seats: int, rng: np.random.Generator) -> Ints:
    """Who fills each seat: people in random order, and round again while seats are left."""
    return np.resize(rng.permutation(people), seats)


def every_ratio(seats: int, groups: int, rng: np.random.Generator) -> Flags:
    """Who attends, as (about `groups`, seats), with each count from 0 to `seats` equally often."""
    counts = np.tile(np.arange(seats + 1), max(groups // (seats + 1), 1))
    return rng.permuted(np.arange(seats) < counts[:, None], axis=1)


def unanimous(seats: int, groups: int) -> Flags:
    """Who attends when everyone does or nobody does, in turn."""
    return np.repeat(np.arange(groups)[:, None] % 2 == 1, seats, axis=1)


def draw(
    is_target: Sequence[Flags], seating: Ints, attending: Flags, rng: np.random.Generator
) -> Ints:
    """An epoch for each seat of each group, as a position in everyone's epochs laid end to end.

    An attending seat gets one of its person's targets, and any other one of their standards. No
    epoch comes twice in a group while there are enough.
    """
    firsts = np.cumsum([0, *map(len, is_target)])
    rows = np.zeros(attending.shape, dtype=int)
    for person in np.unique(seating):
        own = seating == person
        shape = len(attending), int(own.sum())
        targets = _distinct(np.flatnonzero(is_target[person]), shape, rng)
        standards = _distinct(np.flatnonzero(~is_target[person]), shape, rng)
        rows[:, own] = firsts[person] + np.where(attending[:, own], targets, standards)
    return rows


def mean_waves(waves: Floats, rows: Ints) -> Floats:
    """The mean of `waves[row]` for each row of (groups, seats), without a copy for every seat."""
    groups, seats = rows.shape
    parts = np.full(rows.size, 1 / seats), rows.ravel(), seats * np.arange(groups + 1)
    means = csr_array(parts, shape=(groups, len(waves))) @ waves.reshape(len(waves), -1)
    return np.asarray(means).reshape(groups, *waves.shape[1:])


def _distinct(pool: Ints, shape: tuple[int, int], rng: np.random.Generator) -> Ints:
    groups, needed = shape
    if needed > len(pool):
        return rng.choice(pool, shape)
    starts = rng.integers(len(pool), size=(groups, 1))
    return rng.permutation(pool).take(starts + np.arange(needed), mode="wrap")
