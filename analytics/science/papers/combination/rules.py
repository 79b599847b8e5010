"""Ways to make one score of a group's, and ways to judge the result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from analytics.science.array_types import Flags, Floats, Ints
from analytics.science.experiments.seats import draw, unanimous
from analytics.science.papers.combination.people import Outputs

OPTIONS = 6
SUM = "Sum"
_GROUPS = 2400


@dataclass(frozen=True, eq=False)
class Groups:
    """Each array is (groups, seats). In each group all saw a target, or all saw a standard."""

    scores: Floats
    weighted: Floats
    is_target: Flags


def assemble(
    people: Sequence[Outputs], seatings: Sequence[Ints], rng: np.random.Generator
) -> list[Groups]:
    """Groups for each way of filling the seats."""
    scores = np.concatenate([person.scores for person in people])
    weighted = np.concatenate([p.weight * (p.scores - p.middle) for p in people])
    attending = unanimous(len(seatings[0]), max(_GROUPS // len(seatings), 200))
    labels = [person.is_target for person in people]
    drawn = (draw(labels, seats, attending, rng) for seats in seatings)
    return [Groups(scores[rows], weighted[rows], attending[:, 0]) for rows in drawn]


def combine(groups: Groups) -> dict[str, Floats]:
    scores, seats = groups.scores, groups.scores.shape[1]
    return {
        SUM: scores.sum(axis=1),
        "Weighted sum": groups.weighted.sum(axis=1),
        "Product": scores.prod(axis=1),
        "Max": scores.max(axis=1),
        "Min": scores.min(axis=1),
        "Majority vote": vote(scores, seats / 2),
        "Consensus": vote(scores, seats),
    }


def vote(scores: Floats, k: float) -> Floats:
    """1 where at least `k` of a group take the stimulus for a target, else 0."""
    return np.asarray((scores > 0.5).sum(axis=1) >= k, dtype=np.float64)


def selection_accuracy(targets: Floats, standards: Floats, options: int = OPTIONS) -> float:
    """The chance that a target outscores the standards among `options`, ties going by lot."""
    ordered = np.sort(standards)
    below, upto = (ordered.searchsorted(targets, side) / len(ordered) for side in ("left", "right"))
    return float(np.mean([below**i * upto ** (options - 1 - i) for i in range(options)]))


def itr_bpm(accuracy: ArrayLike, seconds: ArrayLike, options: int = OPTIONS) -> Floats:
    """Wolpaw's information transfer rate in bits a minute. At chance and below it is 0."""
    right = np.clip(accuracy, 1 / options, 1)
    nats = (
        np.log(options)
        + scipy.special.xlogy(right, right)
        + scipy.special.xlogy(1 - right, (1 - right) / (options - 1))
    )
    return np.asarray(60 * nats / np.log(2) / np.asarray(seconds))


def cost(people: ArrayLike) -> Floats:
    """What the normalised ITR divides by."""
    return np.asarray(1 + np.log2(people))
