"""Puts the rules to the test, all on the same groups of held-out epochs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from analytics.science.array_types import Flags, Floats, Ints
from analytics.science.experiments.metrics import class_f_measures
from analytics.science.experiments.seats import deal, draw, every_ratio, unanimous
from analytics.science.group.posterior import count_posterior
from analytics.science.papers.majority.people import TIMES_S, MajoritySubject
from analytics.science.papers.majority.rules import (
    SETS,
    Averaging,
    Rule,
    Voting,
    is_majority,
    p_majority,
)

VOTING, POSTERIOR = "Voting", "Posterior"


class Contest:
    """Each person's own classifier is fitted once. Averaging is fitted for each group."""

    def __init__(self, members: Sequence[MajoritySubject], seed: int) -> None:
        self.members, self._rng = members, np.random.default_rng(seed)
        self._fitting = dict(enumerate(member.first for member in members))
        self._labels = [member.later.is_target for member in members]
        self._llr = np.concatenate([member.llr for member in members])
        self._voting = Voting(times_s=TIMES_S).fit(self._fitting)
        self._votes = self._readings(self._voting)

    def deal(self, seats: int) -> Ints:
        return deal(len(self.members), seats, self._rng)

    def groups(self, seats: Ints, count: int = SETS) -> tuple[Ints, Floats]:
        """Held-out epochs at every ratio, as (groups, seats), and each group's share attending."""
        attending = every_ratio(len(seats), count, self._rng)
        return draw(self._labels, seats, attending, self._rng), attending.mean(axis=1)

    def fitted(self, rule: Averaging, seats: Ints) -> Averaging:
        seed = int(self._rng.integers(2**32))
        return replace(rule, times_s=TIMES_S, seats=seats, seed=seed).fit(self._fitting)

    def tuned(self, rule: Averaging, seats: Ints) -> Averaging:
        """The rule with its tuning settled, so that repeats need not choose again."""
        return replace(rule, tuning=self.fitted(rule, seats).tuning_)

    def play(
        self, averaging: Mapping[str, Averaging], seats: Ints, tie_is_majority: bool = False
    ) -> dict[str, Floats]:
        """Each rule's F-measures for the minority and for the majority, in percent."""
        rows, shares = self.groups(seats)
        said = self._say(averaging, seats, rows, tie_is_majority)
        said[POSTERIOR] = p_majority(count_posterior(self._llr[rows]), tie_is_majority) > 0.5
        truth = is_majority(shares, tie_is_majority)
        return {name: class_f_measures(rulings, truth) for name, rulings in said.items()}

    def play_unanimous(self, averaging: Mapping[str, Averaging], seats: Ints) -> dict[str, Floats]:
        """The same when all attend or none does. The posterior then has two counts to weigh."""
        attending = unanimous(len(seats), SETS)
        rows = draw(self._labels, seats, attending, self._rng)
        said = self._say(averaging, seats, rows, tie_is_majority=False)
        said[POSTERIOR] = self._llr[rows].sum(axis=1) > 0
        return {name: class_f_measures(rulings, attending[:, 0]) for name, rulings in said.items()}

    def _say(
        self, averaging: Mapping[str, Averaging], seats: Ints, rows: Ints, tie_is_majority: bool
    ) -> dict[str, Flags]:
        said = {}
        for name, unfitted in averaging.items():
            rule = self.fitted(replace(unfitted, tie_is_majority=tie_is_majority), seats)
            said[name] = rule.decide(self._readings(rule)[rows])
        said[VOTING] = Voting(tie_is_majority=tie_is_majority).decide(self._votes[rows])
        return said

    def _readings(self, rule: Rule) -> Floats:
        own = [rule.read(i, member.later.samples_uv) for i, member in enumerate(self.members)]
        return np.concatenate(own)
