"""How often the group estimate is right, on groups assembled from held-out scores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analytics.science.experiments.metrics import f_measure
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
    """Evidence (groups, seats) after some probes, carried between them as the live path does.

    Seats are dealt to `people` in turn. An attending seat draws from that person's targets and any
    other from their standards. No epoch is drawn twice in a group while there are enough.
    """
    groups, seats = attending.shape
    llr = np.zeros((groups, seats, probes))
    for first, person in enumerate(people[:seats]):
        own = np.s_[:, first :: len(people)]
        shape = llr[own].shape
        targets = _draw(person.llr[person.is_target], shape, rng)
        standards = _draw(person.llr[~person.is_target], shape, rng)
        llr[own] = np.where(attending[own][..., None], targets, standards)
    evidence = np.zeros((groups, seats))
    for probe in range(probes):
        evidence = carry(evidence, PROBE_INTERVAL_S) + llr[..., probe]
    return evidence


def measure_groups(
    people: Sequence[HeldOut], probes: int, seats: int = 12, groups: int = 5000, seed: int = 0
) -> GroupAccuracy:
    """Judge the estimate on groups whose count attending is uniform from 0 to `seats`."""
    rng = np.random.default_rng(seed)
    counts = rng.integers(seats + 1, size=groups)
    attending = rng.permuted(np.arange(seats) < counts[:, None], axis=1)
    estimates = [summarise(p) for p in count_posterior(assemble(people, attending, probes, rng))]
    share, low, high, p_majority, informative = np.array(
        [(e.share, e.low, e.high, e.p_majority, e.informative) for e in estimates]
    ).T
    truth = counts / seats
    return GroupAccuracy(
        f_measure=f_measure(p_majority > 0.5, truth > 0.5),
        coverage=float(100 * np.mean((low <= truth) & (truth <= high))),
        informative=float(100 * informative.mean()),
        share_error=float(np.abs(share - truth).mean()),
    )


def _draw(
    pool: NDArray[np.float64], shape: tuple[int, ...], rng: np.random.Generator
) -> NDArray[np.float64]:
    groups, needed = shape[0], int(np.prod(shape[1:]))
    repeat = needed > len(pool)
    return np.array([rng.choice(pool, needed, repeat) for _ in range(groups)]).reshape(shape)
