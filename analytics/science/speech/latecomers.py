"""What level 1 means for somebody who missed the opening.

Their own first minutes would be a poor baseline, because they may never have followed. So they are
expected to give what the others with their headset gave. Only if there are too few such people do
they get an opening of their own, in which they are taken to share the group's level.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from analytics.science.speech.group import BETWEEN_PEOPLE
from analytics.science.speech.listener import Listener
from analytics.science.speech.person import Person

# A latecomer is counted once they have the first part of an opening, and has enough at the second.
_COUNTED_FROM, _ENOUGH = 0.25, 0.5
_FEWEST_PEERS = 3
# A decoder gives half of its final output once it has learned from this much speech.
_HALF_LEARNED_S = 12.0


def is_late(listener: Listener, opening_s: float) -> bool:
    """Whether they have too little of an opening."""
    return float(listener.opening_worth_s.max()) < _ENOUGH * opening_s


def is_counted(listener: Listener, opening_s: float, borrows: bool) -> bool:
    """Whether enough is known of them to be in the figure after the group's opening."""
    known_s = listener.learned_s if borrows else listener.opening_worth_s
    return float(known_s.max()) >= _COUNTED_FROM * opening_s


@dataclass(frozen=True)
class Peers:
    """The people with one headset who have an opening, and their reference when fully learned.

    `late_part` is how many latecomers there are for each of them.
    """

    reference: float
    late_part: float

    @classmethod
    def among(cls, alike: Sequence[Listener], opening_s: float) -> Self | None:
        """The peers among listeners of one kind, or None if they are too few."""
        found = [one.reference / _maturity(one) for one in alike if not is_late(one, opening_s)]
        if len(found) < _FEWEST_PEERS:
            return None
        return cls(float(np.mean(found)), len(alike) / len(found) - 1)

    def lend(self, person: Person) -> Person:
        """The latecomer with the reference that is expected of them."""
        reference = self.reference * _maturity(person.listener)
        # All latecomers share the error of the peers' mean.
        variance = (BETWEEN_PEOPLE * reference) ** 2 * (1 + self.late_part)
        return replace(person, reference=reference, reference_variance=0, lent_variance=variance)


def _maturity(listener: Listener) -> float:
    learned_s = float(listener.learned_s.max())
    return learned_s / (learned_s + _HALF_LEARNED_S)
