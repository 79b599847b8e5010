"""What the gauge shows of one person who comes or goes, on real held-out epochs.

Everyone else is steady, which is the easiest case for the host. docs/privacy.md has the figures.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analytics.science.array_types import Flags, Floats, Ints
from analytics.science.evaluation.checks import CHECK_PROBES, CHECK_STANDARDS
from analytics.science.evaluation.groups import PROBE_INTERVAL_S, HeldOut, assemble
from analytics.science.evaluation.guesser import best_auc
from analytics.science.evaluation.short_calibrations import ShortCalibration
from analytics.science.experiments.seats import deal
from analytics.science.group.published_check import CheckScores, published_check
from analytics.science.group.share_splice import NO_SPLICE
from analytics.science.group.track import published_share
from analytics.science.splice import Splice

# The host sees two minutes before the change and three after. A minute comes before those.
_UNSEEN, _BEFORE, _AFTER = 12, 24, 36
_SINCE_CHANGE_S = np.arange(-_UNSEEN - _BEFORE, _AFTER).astype(np.float64) * PROBE_INTERVAL_S
# The chance that any one of the others attends is drawn between these, for each meeting.
_LEVELS = 0.2, 0.8
_CHECKS_APART_S = 120.0


@dataclass(frozen=True)
class Absence:
    """Stretches of time, in seconds from the change.

    The person is `away`, or has their epochs `rejected`. Everyone counts the tones while
    `all_count`, but that is not taken for attending the meeting.
    """

    away: tuple[float, float]
    rejected: tuple[float, float] = (0, 0)
    all_count: tuple[float, float] = (0, 0)


ABSENCES = {
    "leaves": Absence(away=(0, np.inf)),
    "joins": Absence(away=(-np.inf, 0)),
    "drops out for 25 s": Absence(away=(0, 25)),
    "pauses for a minute": Absence(away=(0, 60)),
    "loses their signal": Absence(away=(30, np.inf), rejected=(0, 30)),
    "leaves before a gain check": Absence(away=(0, np.inf), all_count=(60, 100)),
    "leaves in a gain check": Absence(away=(0, np.inf), all_count=(-20, 20)),
    "leaves just before a gain check": Absence(away=(0, np.inf), all_count=(10, 50)),
    "joins before a gain check": Absence(away=(-np.inf, 0), all_count=(40, 80)),
}

# A check's talk and its seats. The person is in seat -1, which is the last.
_Check = tuple[int, Sequence[int]]
# For two rooms of others, these give the audiences before the change, and those after it.
MOVES: dict[str, Callable[[range, range], tuple[list[_Check], list[_Check]]]] = {
    "changes rooms": lambda a, b: ([(0, [*a, -1]), (1, b)], [(0, a), (1, [*b, -1])]),
    "misses the next talk": lambda a, _: ([(0, [*a, -1])], [(1, a)]),
    "comes for the next talk": lambda a, _: ([(0, a)], [(1, [*a, -1])]),
    "leaves as a plenary splits": lambda a, b: ([(0, [*a, *b, -1])], [(1, a), (2, b)]),
}


@dataclass(frozen=True)
class Exposure:
    """`error` and `coverage` are those of the figures after the change, for the people present."""

    auc: float
    error: float
    coverage: float

    @classmethod
    def of(cls, figures: Floats, truth: Floats, change: int) -> "Exposure":
        """`figures` is as in `best_auc`, and begins with the figure, its low and its high end."""
        is_judged = ~np.isnan(figures[..., 0]) & (np.arange(figures.shape[2]) >= change)
        value, low, high = figures[is_judged].T[:3]
        covers = (low <= truth[is_judged]) & (truth[is_judged] <= high)
        error = np.abs(value - truth[is_judged]).mean()
        return cls(best_auc(figures, change), float(error), float(100 * covers.mean()))


def measure_absence(
    people: Sequence[HeldOut], others: int, absence: Absence, twins: int, seed: int
) -> Exposure:
    """Hold meetings in which one person beside the `others` has this absence."""
    rng, figures, truth = np.random.default_rng(seed), [], []
    is_present = np.ones((len(_SINCE_CHANGE_S), others + 1), dtype=bool)
    is_present[_during(absence.away), -1] = False
    checked = np.flatnonzero(_during(absence.all_count)).tolist()
    for _ in range(twins):
        attending = _twin_attention(others, rng)[:, None].repeat(len(is_present), axis=1)
        counting = attending | _during(absence.all_count)[:, None]
        llr = _twin_llr(people, deal(len(people), others + 1, rng), counting, rng)
        llr[:, _during(absence.rejected), -1] = 0.0
        for own in np.where(is_present, llr, np.nan):
            track = published_share(own, _SINCE_CHANGE_S, checked=checked)
            shown = np.array([track.share, track.low, track.high, track.p_majority])
            figures.append(np.where(track.is_informative, shown, np.nan).T[_UNSEEN:])
        truth.append(attending.mean(axis=-1, where=is_present)[:, _UNSEEN:])
    return Exposure.of(np.reshape(figures, (twins, 2, -1, 4)), np.array(truth), _BEFORE)


def _during(stretch_s: tuple[float, float]) -> Flags:
    return (stretch_s[0] <= _SINCE_CHANGE_S) & (stretch_s[1] > _SINCE_CHANGE_S)


def _twin_attention(others: int, rng: np.random.Generator) -> Flags:
    """Return who attends, as (2, seats). Only the last seat differs between the twins."""
    attending = rng.random(others) < rng.uniform(*_LEVELS)
    return np.array([[*attending, False], [*attending, True]])


def _twin_llr(
    people: Sequence[HeldOut], seating: Ints, attending: Flags, rng: np.random.Generator
) -> Floats:
    """Return LLRs in the shape of `attending`, which is (2, probes, seats)."""
    llr = np.array([assemble(people, seating, own, rng) for own in attending])
    llr[1, :, :-1] = llr[0, :, :-1]
    return llr


def measure_check_absence(
    people: Sequence[ShortCalibration], others: int, joins: bool, twins: int, seed: int
) -> Exposure:
    """Hold two attention checks, and two more after one person has left or joined."""
    before, after = range(others + (not joins)), range(others + joins)
    return _measure_checks(people, [(0, before)] * 2 + [(0, after)] * 2, 2, twins, seed, False)


def measure_move(
    people: Sequence[ShortCalibration], others: int, move: str, twins: int, seed: int
) -> Exposure:
    """Hold the talks of an event, with this many `others` in the smallest. `move` is of `MOVES`."""
    before, after = MOVES[move](range(others), range(others, 2 * others))
    checks = [check for check in (*before, *after) for _ in range(2)]
    return _measure_checks(people, checks, 2 * len(before), twins, seed, True)


def _measure_checks(
    people: Sequence[ShortCalibration],
    checks: Sequence[_Check],
    change: int,
    twins: int,
    seed: int,
    are_talks: bool,
) -> Exposure:
    rng, figures, truth = np.random.default_rng(seed), [], []
    seats, key_rng = len({seat for _, own in checks for seat in own}), rng.spawn(1)[0]
    is_target = np.arange(CHECK_PROBES + CHECK_STANDARDS) < CHECK_PROBES
    for _ in range(twins):
        seating, counting = deal(len(people), seats, rng), _twin_attention(seats - 1, rng)
        attending = counting[:, None] & np.tile(is_target, len(checks))[:, None]
        separation = np.array([person.separation for person in people])[seating]
        keys = key_rng.integers(2**64, size=(len(checks), seats), dtype=np.uint64)
        for llr in _twin_llr([person.recorded for person in people], seating, attending, rng):
            latest: dict[int, tuple[CheckScores, Splice]] = {}
            for (talk, own), scores in zip(checks, np.split(llr, len(checks)), strict=True):
                check = _scores(keys[talk, own], scores[:, own], separation[own])
                earlier, splice = latest.get(talk, (check, NO_SPLICE))
                splice = splice.after(_CHECKS_APART_S)
                figure, splice = published_check(check, earlier, splice, is_talk=are_talks)
                latest[talk] = check, splice
                shown = figure.share, figure.low, figure.high, figure.p_majority
                figures.append(np.where(figure.is_informative, shown, np.nan))
        truth.append([[twin[own].mean() for _, own in checks] for twin in counting])
    return Exposure.of(np.reshape(figures, (twins, 2, -1, 4)), np.array(truth), change)


def _scores(keys: NDArray[np.integer], llr: Floats, separation: Floats) -> CheckScores:
    targets, standards = np.split(llr, [CHECK_PROBES])
    no_error = np.zeros(len(separation))
    return CheckScores(keys, targets, standards, separation, no_error, no_error)
