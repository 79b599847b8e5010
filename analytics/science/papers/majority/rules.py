"""Fujita and Touyama's two rules for whether most of a group attends.

    rule = Averaging().fit({name: Labelled(epochs.samples, is_target, channels), ...})
    ruling = rule.judge({name: epoch, ...})   # One probe: (channels, points) from whoever is there.

Epochs are the live path's unless `times_s` says otherwise. Headsets may differ.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import scipy

from analytics.science.array_types import Flags, Floats, Ints
from analytics.science.experiments.report import StudyError
from analytics.science.experiments.seats import draw, every_ratio, mean_waves, unanimous
from analytics.science.folds import contiguous_folds
from analytics.science.group.posterior import count_posterior
from analytics.science.p300.epochs import TIMES_S
from analytics.science.p300.suitability import FEWEST_EPOCHS
from analytics.science.papers.filtered_runs import Labelled, baselined, is_lost
from analytics.science.papers.majority.classifier import Examples, PcaLda, Tuning, tune
from analytics.science.papers.majority.waves import Normalisation, fit_adapters

__all__ = ["Averaging", "Labelled", "Normalisation", "Rule", "Ruling", "Voting"]

SETS = 1300
_FOLDS = 3


@dataclass(frozen=True)
class Ruling:
    """`people` counts those whose epoch was used. The paper's rules give no interval."""

    people: int
    is_majority: bool
    p_majority: float
    share: float


@dataclass(kw_only=True, eq=False)
class Rule(ABC):
    """Half the group is a majority only if `tie_is_majority`, which is the paper's case 2."""

    times_s: Floats = field(default_factory=TIMES_S.copy)
    tie_is_majority: bool = False

    def fit(self, people: Mapping[Any, Labelled]) -> Self:
        """Those with too few clean epochs are left out of `people_`, and of every ruling."""
        usable = {name: person.usable() for name, person in people.items()}
        enough = {name: person for name, person in usable.items() if person.fewest >= FEWEST_EPOCHS}
        if not enough:
            raise StudyError(
                f"Nobody has {FEWEST_EPOCHS} clean targets and {FEWEST_EPOCHS} clean standards "
                "to fit the rule on."
            )
        self.people_: dict[Hashable, int] = {name: i for i, name in enumerate(enough)}
        self._fit(list(enough.values()))
        return self

    def judge(self, epochs: Mapping[Any, Floats]) -> Ruling | None:
        """The ruling on one probe, or None if it has no usable epoch."""
        known = [name for name in epochs if name in self.people_]
        readings = np.array([self.read(name, np.asarray(epochs[name])[None])[0] for name in known])
        readings = readings[~np.isnan(readings)]
        if not len(readings):
            return None
        is_majority = bool(self.decide(readings[None])[0])
        return Ruling(len(readings), is_majority, *self._chance_and_share(readings))

    def read(self, name: Hashable, samples_uv: Floats) -> Floats:
        """What each of a person's (epochs, channels, points) adds to a ruling. NaN if lost."""
        return np.where(is_lost(samples_uv), np.nan, self._read(self.people_[name], samples_uv))

    @abstractmethod
    def decide(self, readings: Floats) -> Flags:
        """Whether a majority attends in each of (groups, seats)."""

    @abstractmethod
    def _fit(self, people: Sequence[Labelled]) -> None: ...

    @abstractmethod
    def _read(self, person: int, samples_uv: Floats) -> Floats: ...

    @abstractmethod
    def _chance_and_share(self, readings: Floats) -> tuple[float, float]: ...


@dataclass(kw_only=True, eq=False)
class Averaging(Rule):
    """Classifies the mean of everyone's epochs, having learnt from such means at every ratio.

    Without `tuning`, folds of the calibration choose the PCA's size and the threshold. `align`
    first moves each person's response to a common latency. `seats` says who sits where, by position
    in `people_`, if not everyone once. With `is_unanimous` it learns from all against none.
    The probability is that for a full group, so it is too sure when many are missing.
    """

    normalisation: Normalisation = Normalisation.NONE
    align: bool = False
    tuning: Tuning | None = None
    seats: Ints | None = None
    is_unanimous: bool = False
    seed: int = 0

    def decide(self, readings: Floats) -> Flags:
        return np.asarray(np.nansum(readings, axis=1) > 0)

    def _fit(self, people: Sequence[Labelled]) -> None:
        rng = np.random.default_rng(self.seed)
        self.adapters_ = fit_adapters(people, self.times_s, self.normalisation, self.align)
        waves = [adapt(p.samples_uv) for adapt, p in zip(self.adapters_, people, strict=True)]
        labels = [person.is_target for person in people]
        self.tuning_ = self.tuning or tune(self._folds(waves, labels, rng))
        self.sets_, shares = self._collaborate(waves, labels, rng)
        self.labels_ = is_majority(shares, self.tie_is_majority)
        self._classifier = PcaLda.fit(self.sets_, self.labels_, self.tuning_.components)
        self._share_line = np.polyfit(self._classifier.log_odds(self.sets_), shares, 1)

    def _read(self, person: int, samples_uv: Floats) -> Floats:
        # The classifier is linear, so the mean of these is its output for the mean epoch.
        waves = self.adapters_[person](samples_uv)
        return self._classifier.log_odds(waves) - self.tuning_.threshold

    def _chance_and_share(self, readings: Floats) -> tuple[float, float]:
        share = np.polyval(self._share_line, readings.mean()).clip(0, 1)
        return float(scipy.special.expit(readings.mean())), float(share)

    def _collaborate(
        self, waves: Sequence[Floats], labels: Sequence[Flags], rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        seats = np.arange(len(waves)) if self.seats is None else self.seats
        if self.is_unanimous:
            attending = unanimous(len(seats), SETS)
        else:
            attending = every_ratio(len(seats), SETS, rng)
        rows = draw(labels, seats, attending, rng)
        return mean_waves(np.concatenate(waves), rows), attending.mean(axis=1)

    def _folds(
        self, waves: Sequence[Floats], labels: Sequence[Flags], rng: np.random.Generator
    ) -> Iterator[tuple[Examples, Examples]]:
        """Epochs are split before sets are made of them, so that no epoch is on both sides."""

        def examples(masks: list[Flags]) -> Examples:
            sets, shares = self._collaborate(
                [own[mask] for own, mask in zip(waves, masks, strict=True)],
                [own[mask] for own, mask in zip(labels, masks, strict=True)],
                rng,
            )
            return sets, is_majority(shares, self.tie_is_majority)

        folds = [contiguous_folds(own, _FOLDS) for own in labels]
        for held in range(_FOLDS):
            yield examples([f != held for f in folds]), examples([f == held for f in folds])


@dataclass(kw_only=True, eq=False)
class Voting(Rule):
    """Classifies each person's epoch with their own PCA and LDA, and counts the votes.

    The share is that of the votes. The probability allows for how often a vote was right in folds
    of the calibration.
    """

    def decide(self, readings: Floats) -> Flags:
        voters = (~np.isnan(readings)).sum(axis=1).clip(1)
        return is_majority(np.nansum(readings, axis=1) / voters, self.tie_is_majority)

    def _fit(self, people: Sequence[Labelled]) -> None:
        self._classifiers, self._tunings = [], []
        for person in people:
            waves, labels = self._waves(person.samples_uv), person.is_target
            fold = contiguous_folds(labels, _FOLDS)
            masks = [fold == held for held in range(_FOLDS)]
            pairs = [((waves[~m], labels[~m]), (waves[m], labels[m])) for m in masks]
            self._tunings.append(tune(pairs))
            # The folds' own classifiers, pooled. One fitted on everything would be less biased, so
            # after a short calibration their threshold would not suit it.
            size = self._tunings[-1].components
            self._classifiers.append([PcaLda.fit(*known, size) for known, _ in pairs])
        right = np.mean([tuning.percent_right for tuning in self._tunings]) / 100
        self._vote_llr = scipy.special.logit(np.clip(right, 0.5, 0.99))

    def _read(self, person: int, samples_uv: Floats) -> Floats:
        waves = self._waves(samples_uv)
        log_odds = np.mean([part.log_odds(waves) for part in self._classifiers[person]], axis=0)
        return np.asarray(log_odds > self._tunings[person].threshold, dtype=np.float64)

    def _chance_and_share(self, readings: Floats) -> tuple[float, float]:
        posterior = count_posterior(self._vote_llr * (2 * readings - 1))
        return float(p_majority(posterior, self.tie_is_majority)), float(readings.mean())

    def _waves(self, samples_uv: Floats) -> Floats:
        return baselined(samples_uv, self.times_s)[..., self.times_s >= 0]


def is_majority(share: Floats, tie_is_majority: bool) -> Flags:
    return share >= 0.5 if tie_is_majority else share > 0.5


def p_majority(posterior: Floats, tie_is_majority: bool) -> Floats:
    """From P(k of n attend), of shape (..., n + 1)."""
    counts = np.arange(posterior.shape[-1])
    return np.minimum(posterior @ is_majority(counts / counts[-1], tie_is_majority), 1.0)
