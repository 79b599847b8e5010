"""How often the live estimate would be right, for groups of people like those seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analytics.science.array_types import Flags, Floats
from analytics.science.evaluation.groups import PROBE_INTERVAL_S, batches
from analytics.science.experiments.sample import Subject, live_trials, rows_of
from analytics.science.experiments.seats import every_ratio
from analytics.science.group.track import track_groups
from analytics.science.p300.calibration import calibrate
from analytics.science.p300.epochs import Epochs
from analytics.science.p300.recordings import Trials
from analytics.science.papers.combination.xdawn import BAND_HZ, Xdawn
from analytics.science.papers.filtered_runs import filtered
from analytics.science.papers.majority.rules import is_majority

SIZES = (5, 8, 12, 20, 30, 50)
PROBES = (1, 2, 3, 5, 10)
_RESAMPLES, _GROUPS = 20, 105
_FEWEST_IGNORED = 20

# One person's held-out LLRs when not attending, and when attending.
Evidence = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class PlannerSubject:
    first: Trials
    later: Trials
    ignored: Epochs | None
    xdawn: Xdawn

    def evidence(self, channels: Sequence[str]) -> Evidence:
        """From the live detector. Half of any ignored targets calibrate, and half are scored."""
        rows = rows_of(self.first.channels, channels)

        def narrowed(epochs: Epochs) -> Epochs:
            return replace(epochs, samples=epochs.samples[:, rows])

        known, unattended = None, self.later.epochs.take(~self.later.is_target)
        if self.ignored:
            half = len(self.ignored) // 2
            known = narrowed(self.ignored.take(slice(half)))
            unattended = self.ignored.take(slice(half, None))
        fitted = calibrate(narrowed(self.first.epochs), self.first.is_target, (*channels,), known)
        attended = self.later.epochs.take(self.later.is_target)
        return fitted.score(narrowed(unattended)).llr, fitted.score(narrowed(attended)).llr


@dataclass(frozen=True, eq=False)
class Forecast:
    """Percent of verdicts right, each (PROBES, SIZES). `low` to `high` holds 80% of resamples."""

    seen: int
    mean: Floats
    low: Floats
    high: Floats

    def smallest(self, probes: int, wanted: float) -> int | None:
        """The position in SIZES of the first group whose cautious figure is enough."""
        enough = np.flatnonzero(self.low[PROBES.index(probes)] >= wanted)
        return int(enough[0]) if len(enough) else None


def forecast(people: Sequence[Evidence], rng: np.random.Generator) -> Forecast:
    """Resamples both the people and their epochs, since a new audience would differ in both."""
    right = np.zeros((_RESAMPLES, len(PROBES), len(SIZES)))
    for resample in right:
        chosen = rng.integers(len(people), size=len(people))
        pools = [rng.choice(llr, len(llr)) for person in chosen for llr in people[person]]
        llr, lengths = np.concatenate(pools), np.array([len(pool) for pool in pools])
        for column, size in enumerate(SIZES):
            attending = every_ratio(size, _GROUPS, rng)
            pool = 2 * rng.integers(len(people), size=attending.shape) + attending
            truth = is_majority(attending.mean(axis=1), False)
            picks = rng.integers(lengths[pool], size=(PROBES[-1], *pool.shape))
            heard = llr[lengths.cumsum()[pool] - 1 - picks]
            said = np.concatenate([_verdicts(batch) for batch in batches(heard)], axis=1)
            resample[:, column] = 100 * np.mean(said == truth, axis=1)
    return Forecast(len(people), right.mean(axis=0), *np.percentile(right, [10, 90], axis=0))


def _verdicts(llr: Floats) -> Flags:
    """Map LLRs (probes, groups, seats) to whether a majority is found, as (PROBES, groups)."""
    person_weights = np.ones(llr.shape[-1])
    return np.array(
        [
            state.distribution(person_weights).p_majority() > 0.5
            for probe, state in enumerate(track_groups(llr, PROBE_INTERVAL_S), start=1)
            if probe in PROBES
        ]
    )


def prepare(person: Subject) -> PlannerSubject:
    ignored = None
    if person.ignored:
        trials = live_trials(person.ignored)
        if trials.is_target.sum() >= _FEWEST_IGNORED:
            ignored = trials.epochs.take(trials.is_target)
    xdawn = Xdawn.fit(filtered(person.first, BAND_HZ))
    return PlannerSubject(live_trials(person.first), live_trials(person.later), ignored, xdawn)
