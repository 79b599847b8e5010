"""What level 1 means for somebody who missed the opening.

Their own first minutes would be a poor baseline, because they may never have followed. So they are
expected to give what the others with their headset gave. Only if there are too few such people do
they get an opening of their own, in which they are taken to share the group's level.
"""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from analytics.science.array_types import Flags, Floats
from analytics.science.speech.decoding import Decoding
from analytics.science.speech.group import BETWEEN_PEOPLE
from analytics.science.speech.listener import Listener

# A latecomer is counted once they have the first part of an opening, and has enough at the second.
_COUNTED_FROM, _ENOUGH = 0.25, 0.5
_FEWEST_PEERS = 3
# A decoder gives half of its final output once it has learned from this much speech.
_HALF_LEARNED_S = 12.0


def is_late(people: Listener, opening_s: float) -> Flags:
    """Whether each has too little of an opening."""
    return np.asarray(people.opening_worth_s.max(axis=1) < _ENOUGH * opening_s)


def is_counted(people: Listener, opening_s: float, borrows: Flags) -> Flags:
    """Whether enough is known of each to be in the figure after the group's opening."""
    known_s = np.where(borrows[:, None], people.learned_s, people.opening_worth_s)
    return np.asarray(known_s.max(axis=1) >= _COUNTED_FROM * opening_s)


class Peers(NamedTuple):
    """Of the `people` with one headset, `with_opening` have one.

    `references` is the sum of what those would give when fully learned.
    """

    people: int
    with_opening: int
    references: float

    @classmethod
    def among(cls, people: Listener, opening_s: float) -> Self:
        found = (people.reference / _maturity(people))[~is_late(people, opening_s)]
        return cls(len(people.reference), len(found), float(found.sum()))

    def lend(self, step: Decoding, late: Flags) -> tuple[Decoding, Flags]:
        """Give latecomers the reference that is expected of them, and say who got one."""
        if self.with_opening < _FEWEST_PEERS or not late.any():
            return step, np.zeros_like(late)
        lent = self.references / self.with_opening * _maturity(step.people)
        # All latecomers share the error of the peers' mean.
        variance = (BETWEEN_PEOPLE * lent) ** 2 * self.people / self.with_opening
        return replace(
            step,
            reference=np.where(late, lent, step.reference),
            reference_variance=np.where(late, 0.0, step.reference_variance),
            lent_variance=late * variance,
        ), late


def _maturity(people: Listener) -> Floats:
    learned_s = people.learned_s.max(axis=1).astype(np.float64).clip(1e-9)
    return np.asarray(learned_s / (learned_s + _HALF_LEARNED_S))
