"""How well dips are found, and two groups compared, on real held-out epochs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.evaluation.accuracy import read_people
from analytics.science.evaluation.groups import PROBE_INTERVAL_S, HeldOut, assemble
from analytics.science.experiments.seats import deal
from analytics.science.group import share_readings
from analytics.science.group.comparison import Condition, Group, between_groups
from analytics.science.group.track import published_share
from analytics.science.hindsight import Stretch

SEATS = 20
GROUPS = 8, 20
_PROBES = 32
# The constants were chosen on seed 0.
_SEED = 1
_MEETING_S, _DROP_S, _EDGE_S = 900, 60, 10
_USUAL, _DROPPED = 0.8, 0.4
_ONSETS_S = np.arange(2, _MEETING_S, PROBE_INTERVAL_S)


@dataclass(frozen=True)
class Dips:
    """Percentages of drops, and of steady meetings in which a `false` stretch is listed.

    A drop is `placed` if both its edges are right, and `covered` if its range holds its size.
    """

    found: float
    placed: float
    covered: float
    false: float


def measure(folder: Path, meetings: int) -> dict[int, tuple[Dips, list[float]]]:
    """For each number of channels, return the dips, and how often equal groups seem to differ."""
    spellers, found = read_people(folder, "speller-8ch"), {}
    for count, channels in ((2, ["Cz", "Pz"]), (8, None)):
        people = [person.held_out(channels)[1] for person in spellers]
        false = [percent_differing(people, n, _PROBES, 0, 10 * meetings, _SEED) for n in GROUPS]
        found[count] = measure_dips(people, meetings, _SEED), false
    return found


def measure_dips(people: Sequence[HeldOut], meetings: int, seed: int) -> Dips:
    """In every third meeting, other people attend at each probe."""
    rng, outcomes = np.random.default_rng(seed), []
    for number in range(meetings):
        from_s, is_restless = rng.uniform(2 * _DROP_S, _MEETING_S - 3 * _DROP_S), number % 3 == 0
        is_dropped = (from_s <= _ONSETS_S) & (from_s + _DROP_S > _ONSETS_S)
        listed = _listed(people, np.where(is_dropped, _DROPPED, _USUAL), is_restless, rng)
        dips = [own for own in listed if own.size < 0 and abs(own.from_s - from_s) < _DROP_S]
        errors_s = [max(abs(d.from_s - from_s), abs(d.to_s - from_s - _DROP_S)) for d in dips]
        is_covered = any(own.low <= _DROPPED - _USUAL <= own.high for own in dips)
        steady = _listed(people, np.full(len(_ONSETS_S), rng.uniform(0.3, 0.9)), is_restless, rng)
        outcomes.append(
            (bool(dips), min(errors_s, default=np.inf) <= _EDGE_S, is_covered, bool(steady))
        )
    return Dips(*(100 * np.mean(outcomes, axis=0)).tolist())


def _listed(
    people: Sequence[HeldOut], shares: Floats, is_restless: bool, rng: np.random.Generator
) -> list[Stretch]:
    turns = np.tile((rng.permutation(SEATS) + 0.5) / SEATS, (len(shares), 1))
    attending = shares[:, None] > (rng.permuted(turns, axis=1) if is_restless else turns)
    llr = assemble(people, deal(len(people), SEATS, rng), attending.T[None], rng)[0].T
    track = published_share(llr, _ONSETS_S)
    figures = np.array([_ONSETS_S, track.share, track.low, track.high])[:, track.is_informative]
    return share_readings.of_probes(*figures).stretches()


def percent_differing(
    people: Sequence[HeldOut], seats: int, probes: int, difference: float, pairs: int, seed: int
) -> float:
    """Return how often the interval between two groups leaves out 0.

    Each seat is drawn at random, and attends throughout or not at all.
    """
    rng = np.random.default_rng(seed)

    def group(share: float) -> Group:
        attending = (rng.random((1, seats, 1)) < share).repeat(probes, axis=2)
        llr = assemble(people, rng.integers(len(people), size=seats), attending, rng).ravel()
        return Condition.of(np.arange(seats).repeat(probes), llr, np.ones(len(llr)), seats).group

    shares = 0.5 + difference / 2, 0.5 - difference / 2
    found = (between_groups(group(shares[0]), group(shares[1]), 2) for _ in range(pairs))
    return 100 * sum(bool(own and own.excludes_zero) for own in found) / pairs
