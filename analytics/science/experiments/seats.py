"""Assembles groups by dealing separate people's epochs to seats. Every study does it here."""

from collections.abc import Sequence

import numpy as np
import scipy

from analytics.science.array_types import Flags, Floats, Ints

# Groups share shuffles, since one for each of thousands would take most of a study's time.
_MOST_DECKS = 64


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
    """Deal an epoch to each place of `attending`, which is (groups, seats) or (groups, seats, ...).

    `seating` gives each seat's person, and `is_target` each person's labels. An attending place
    gets one of its person's targets, and any other gets one of their standards. No epoch comes
    twice in a group while there are enough. The result has the shape of `attending`, and holds
    positions in everyone's epochs laid end to end.
    """
    firsts = np.cumsum([0, *map(len, is_target)])
    rows = np.zeros(attending.shape, dtype=int)
    for person in np.unique(seating):
        own = seating == person
        wanted = attending[:, own]
        targets = _in_turn(np.flatnonzero(is_target[person]), wanted, rng)
        standards = _in_turn(np.flatnonzero(~is_target[person]), ~wanted, rng)
        rows[:, own] = firsts[person] + np.where(wanted, targets, standards)
    return rows


def mean_waves(waves: Floats, rows: Ints) -> Floats:
    """The mean of `waves[row]` for each row of (groups, seats), without a copy for every seat."""
    groups, seats = rows.shape
    parts = np.full(rows.size, 1 / seats), rows.ravel(), seats * np.arange(groups + 1)
    means = scipy.sparse.csr_array(parts, shape=(groups, len(waves))) @ waves.reshape(
        len(waves), -1
    )
    return np.asarray(means).reshape(groups, *waves.shape[1:])


def _in_turn(pool: Ints, places: Flags, rng: np.random.Generator) -> Ints:
    """Give each group's places the next cards of a shuffled `pool`, which is cut at random."""
    groups = len(places)
    decks = rng.permuted(np.tile(pool, (min(groups, _MOST_DECKS), 1)), axis=1)
    cuts = rng.integers(len(pool), size=(groups, 1))
    turns = (cuts + places.reshape(groups, -1).cumsum(axis=1)) % len(pool)
    return np.asarray(decks[np.arange(groups)[:, None] % len(decks), turns].reshape(places.shape))
