"""How often the group estimate is right, on groups assembled from held-out scores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analytics.science.experiments.metrics import f_measure
from analytics.science.experiments.seats import deal, draw, every_ratio
from analytics.science.group.evidence import carry
from analytics.science.group.posterior import count_posterior, summarise

PROBE_INTERVAL_S = 5.0


@dataclass(frozen=True, eq=False)
class HeldOut:
    """One person's LLRs on epochs that played no part in calibration."""

    llr: NDArray[np.float64]
    is_target: NDArray[np.bool_]


@dataclass(frozen=True)
class GroupAccuracy:
    """Percentages, except `share_error`: the mean distance from the true share, 0 to 1."""

    f_measure: float
    coverage: float
    informative: float
    share_error: float


def assemble(
    people: Sequence[HeldOut], attending: NDArray[np.bool_], probes: int, rng: np.random.Generator
) -> NDArray[np.float64]:
    """Return the evidence (groups, seats) after some probes, carried as on the live path."""
    groups, seats = attending.shape
    places = np.repeat(attending[..., None], probes, axis=2)
    rows = draw([p.is_target for p in people], deal(len(people), seats, rng), places, rng)
    llr = np.concatenate([person.llr for person in people])[rows]
    evidence = np.zeros((groups, seats))
    for probe in range(probes):
        evidence = carry(evidence, PROBE_INTERVAL_S) + llr[..., probe]
    return evidence


def measure_groups(
    people: Sequence[HeldOut], probes: int, seats: int = 12, groups: int = 5000, seed: int = 0
) -> GroupAccuracy:
    """Judge the estimate on groups whose count attending is uniform from 0 to `seats`."""
    rng = np.random.default_rng(seed)
    attending = every_ratio(seats, groups, rng)
    estimates = [summarise(p) for p in count_posterior(assemble(people, attending, probes, rng))]
    share, low, high, p_majority, informative = np.array(
        [(e.share, e.low, e.high, e.p_majority, e.informative) for e in estimates]
    ).T
    truth = attending.mean(axis=1)
    return GroupAccuracy(
        f_measure=f_measure(p_majority > 0.5, truth > 0.5),
        coverage=float(100 * np.mean((low <= truth) & (truth <= high))),
        informative=float(100 * informative.mean()),
        share_error=float(np.abs(share - truth).mean()),
    )
