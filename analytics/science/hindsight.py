"""A group's curve as it is seen afterwards, and the stretches that stand out in it.

Both are made from the published figures alone, so they show nothing of a person that those do not.
docs/methods.md explains the method.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import NormalDist

import numpy as np

from analytics.science.array_types import Floats

_Z_90 = 1.645
# Values are measured from the bottom of their scale to its top, which is 1.
_GRID = np.linspace(0, 1, 101)
_DRIFT_SD_A_MINUTE = 0.03
_JUMPS_EVERY_S = 300.0
# A reading's error has tails as heavy as those of Student's t with this many degrees of freedom.
_FREEDOM = 6
# A stretch is looked for where the curve is this far from its usual value.
_LEAST_DEPTH = 0.05
# The chance of any stretch in a steady meeting, if readings had only the error that they state.
_FALSE_ALARM = 0.1
# A gain or a baseline that is a little wrong scales every difference by about this much.
_SCALE_SD = 0.08
_MOST_EDGES = 400


@dataclass(frozen=True)
class Stretch:
    """`size` is its mean less that of the rest, with a 90% range from `low` to `high`."""

    from_s: float
    to_s: float
    size: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Readings:
    """Each tells of the time from `from_s` to `to_s` alone, and has an independent error `sd`.

    The arrays are (readings,), in order. Values run from about 0 to `top`. No stretch is shorter
    than `shortest_s`, or bridges more than `longest_gap_s` without a reading.
    """

    from_s: Floats
    to_s: Floats
    values: Floats
    sd: Floats
    top: float = 1.0
    shortest_s: float = 20.0
    longest_gap_s: float = 60.0

    @cached_property
    def curve(self) -> tuple[Floats, Floats]:
        """The value at each reading, given all of them, and its standard deviation."""
        errors = (self.values[:, None] - self.top * _GRID) / self.sd[:, None]
        chances = (1 + errors**2 / _FREEDOM) ** (-(_FREEDOM + 1) / 2)
        moves = [_move(round(apart_s)) for apart_s in np.diff(self.to_s).tolist()]
        own = chances.copy()
        for at, move in enumerate(moves, 1):
            chances[at] *= move @ chances[at - 1] / chances[at - 1].sum()
        later = np.ones(len(_GRID))
        for at in reversed(range(len(moves))):
            later = (later * own[at + 1]) @ moves[at]
            later /= later.sum()
            chances[at] *= later
        chances /= chances.sum(axis=1, keepdims=True)
        means = chances @ _GRID
        return self.top * means, self.top * np.sqrt((chances @ _GRID**2 - means**2).clip(0))

    def ranged(self, down: Floats, up: Floats) -> Floats:
        """Return the curve and the ends of its 90% range, as (3, readings).

        `down` and `up` are how far the error that all readings share reaches to each side.
        """
        means, sd = self.curve
        low, high = means - np.hypot(_Z_90 * sd, down), means + np.hypot(_Z_90 * sd, up)
        return np.array([means, low.clip(0), high])

    def stretches(self) -> list[Stretch]:
        """Return each stretch that credibly differs from the rest, in order of time."""
        if len(self.values) < 2:
            return []
        means = self.curve[0]
        apart = means - (usual := float(np.median(means)))
        sides = np.sign(apart) * (np.abs(apart) > _LEAST_DEPTH * self.top)
        is_cut = (np.diff(sides) != 0) | (self.from_s[1:] - self.to_s[:-1] > self.longest_gap_s)
        runs = np.split(np.arange(len(sides)), np.flatnonzero(is_cut) + 1)
        runs = [run for run in runs if sides[run[0]]]
        return [own for run in runs for own in self._within(run[0], run[-1] + 1, usual)]

    def _within(self, first: int, stop: int, usual: float) -> Iterator[Stretch]:
        """Take the part that is furthest from the usual value, and then look on each side of it."""
        if first == stop:
            return
        edges = np.unique(np.linspace(first, stop, _MOST_EDGES).round().astype(int))
        begins, ends = (edges[own] for own in np.triu_indices(len(edges), 1))
        weights, totals = self._sums
        weight, total = weights[ends] - weights[begins], totals[ends] - totals[begins]
        is_long = self.to_s[ends - 1] - self.from_s[begins] >= self.shortest_s
        best = (is_long * np.abs(total - usual * weight) / np.sqrt(weight)).argmax()
        rest = weights[-1] - weight[best]
        if not is_long[best] or rest <= 0:
            return
        size = float(total[best] / weight[best] - (totals[-1] - total[best]) / rest)
        sd = math.sqrt(1 / weight[best] + 1 / rest)
        is_one_side = size * (total[best] - usual * weight[best]) > 0
        if is_one_side and abs(size) > self._least_z * sd:
            times_s = float(self.from_s[begins[best]]), float(self.to_s[ends[best] - 1])
            yield from self._within(first, begins[best], usual)
            reach = _Z_90 * math.hypot(sd, _SCALE_SD * size)
            yield Stretch(*times_s, size, size - reach, size + reach)
            yield from self._within(ends[best], stop, usual)

    @cached_property
    def _sums(self) -> Floats:
        """The running sums of the weights and of the weighted values, as (2, readings + 1)."""
        return np.pad(np.cumsum([self.sd**-2, self.values / self.sd**2], axis=1), ((0, 0), (1, 0)))

    @cached_property
    def _least_z(self) -> float:
        """A longer meeting has more places at which chance could make a stretch."""
        return NormalDist().inv_cdf(1 - _FALSE_ALARM / (2 * len(self.values)))


@lru_cache(maxsize=64)
def _move(apart_s: int) -> Floats:
    """The chance of each value of the grid (rows), given each value this long before (columns)."""
    apart_s = max(apart_s, 1)
    drift = np.exp(-((_GRID[:, None] - _GRID) ** 2) / (2 * _DRIFT_SD_A_MINUTE**2 * apart_s / 60))
    stays = math.exp(-apart_s / _JUMPS_EVERY_S)
    return np.asarray(stays * drift / drift.sum(axis=0) + (1 - stays) / len(_GRID))
