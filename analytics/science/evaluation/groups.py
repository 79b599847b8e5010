"""How often the group estimate is right, on groups assembled from held-out scores."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from analytics.science.array_types import Flags, Floats, Ints
from analytics.science.experiments.metrics import f_measure
from analytics.science.experiments.seats import deal, draw, every_ratio
from analytics.science.group.track import track_groups
from analytics.science.p300.validation import area_under_curve

PROBE_INTERVAL_S = 5.0
# The arrays for this many seats fit in a processor's cache, which halves the time.
_SEATS_AT_ONCE = 600


@dataclass(frozen=True, eq=False)
class HeldOut:
    """One person's LLRs on epochs that played no part in calibration."""

    llr: Floats
    is_target: Flags

    @property
    def auc(self) -> float:
        """The chance that a target outscores a standard. It is 0.5 if every LLR is 0."""
        return area_under_curve(self.llr[self.is_target], self.llr[~self.is_target])


@dataclass(frozen=True)
class GroupAccuracy:
    """Percentages, except `share_error`: the mean distance from the true share, 0 to 1.

    `informative` figures are those that a host is shown. `shown_coverage` is the coverage among
    them, or None if there is none. Everything else counts all figures.
    """

    f_measure: float
    coverage: float
    shown_coverage: float | None
    informative: float
    share_error: float

    @classmethod
    def of(cls, figures: Floats, truth: Floats) -> Self:
        """Judge figures that are laid out as those of `final_figures`."""
        low, share, high, p_majority, is_shown = figures
        covers = (low <= truth) & (truth <= high)
        return cls(
            f_measure=f_measure(p_majority > 0.5, truth > 0.5),
            coverage=float(100 * covers.mean()),
            shown_coverage=percent(covers[is_shown > 0]),
            informative=float(100 * is_shown.mean()),
            share_error=float(np.abs(share - truth).mean()),
        )


def percent(flags: Flags) -> float | None:
    """Return how many are true, in percent, or None if there are no flags."""
    return float(100 * flags.mean()) if flags.size else None


def assemble(
    people: Sequence[HeldOut], seating: Ints, attending: Flags, rng: np.random.Generator
) -> Floats:
    """Return an LLR for each place of `attending`, which is (groups, seats, ...)."""
    rows = draw([person.is_target for person in people], seating, attending, rng)
    return np.concatenate([person.llr for person in people])[rows]


def batches(llr: Floats) -> list[Floats]:
    """Split LLRs of shape (probes, groups, seats) into batches of groups to track together."""
    return np.array_split(llr, min(llr[0].size // _SEATS_AT_ONCE + 1, llr.shape[1]), axis=1)


def final_figures(
    people: Sequence[HeldOut], attending: Flags, probes: int, rng: np.random.Generator
) -> Floats:
    """Return the gauge's low, share, high, p_majority and is_informative, as (5, groups).

    They are those after some probes, and before any check. `attending` is (groups, seats), and
    nobody's attention changes between the probes.
    """
    seats = attending.shape[1]
    places = np.repeat(attending[..., None], probes, axis=2)
    llr = assemble(people, deal(len(people), seats, rng), places, rng)
    figures = []
    for batch in batches(np.moveaxis(llr, -1, 0)):
        *_, state = track_groups(batch, PROBE_INTERVAL_S)
        distribution = state.distribution(np.ones(seats))
        low, share, high = distribution.low_share_high()
        is_shown = distribution.is_informative(low, high)
        figures.append([low, share, high, distribution.p_majority(), is_shown])
    return np.concatenate(figures, axis=1)


def measure_groups(
    people: Sequence[HeldOut], probes: int, seats: int = 12, groups: int = 5000, seed: int = 0
) -> GroupAccuracy:
    """Judge the estimate on groups whose count attending is uniform from 0 to `seats`."""
    rng = np.random.default_rng(seed)
    attending = every_ratio(seats, groups, rng)
    return GroupAccuracy.of(final_figures(people, attending, probes, rng), attending.mean(axis=1))
