"""The offset that keeps a group's figure from moving when someone comes or goes.

The figure is taken with and without the person, and the difference is added to later figures. It
stays whole for a while, and is then released too slowly to tell from the group's own changes.
The rule holds for any figure that is a mean over people. docs/methods.md explains it.
"""

import math
import struct
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

HOLD_S = 180.0
RELEASE_S = 1800.0
# This many people who come or go within one hold hide each other, and need no offset.
CROWD = 15
# People who leave together are alike: those who have stopped listening go first.
_CORRELATION = 0.15
_STEP = struct.Struct("<ddIdd")


class Step(NamedTuple):
    """What `people` who came or went together did to the figure. `sd` is expected of each one.

    `size` is the figure before the change less the one after it, and `at` is the one after it.
    """

    size: float
    sd: float
    people: int = 1
    at: float = 0.0
    age_s: float = 0.0

    @property
    def remaining(self) -> float:
        """The part that is still in the offset, from 1 to 0."""
        return min(1 - (self.age_s - HOLD_S) / RELEASE_S, 1.0)


@dataclass(frozen=True)
class Splice:
    """The steps that are still hidden. Everything but time is in the units of the figure.

    `tolerance` is the expected error above which old steps are released faster.
    """

    tolerance: float
    steps: tuple[Step, ...] = ()

    @property
    def offset(self) -> float:
        """What to add to the figure. It shows who attended, so it must never reach a host."""
        return math.fsum(step.remaining * step.size for step in self.steps)

    @property
    def sd(self) -> float:
        """The offset's expected size, for the range. It depends on counts and times alone."""
        return expected_sd(*self.steps)

    def hiding(self, new: Step, crowd: float = CROWD) -> Self:
        """Return the splice with one more step. `crowd` is how many people hide each other."""
        steps = (*self.steps, new)
        if sum(step.people for step in steps if step.age_s <= HOLD_S) >= crowd:
            # They go at the same moment, so that only their sum shows.
            steps = tuple(step for step in steps if step.age_s > HOLD_S)
        return replace(self, steps=steps)

    def after(self, elapsed_s: float) -> Self:
        """Return the splice once some time has passed."""
        # A single step is never hurried, however small the group is.
        largest = max((step.remaining * step.sd for step in self.steps), default=0.0)
        speed = 1 + ((self.sd**2 - largest**2) / self.tolerance**2) ** 2
        aged = []
        for step in self.steps:
            held_s = min(max(HOLD_S - step.age_s, 0.0), elapsed_s)
            aged.append(step._replace(age_s=step.age_s + held_s + speed * (elapsed_s - held_s)))
        return replace(self, steps=tuple(step for step in aged if step.remaining > 0))

    def to_bytes(self) -> bytes:
        return b"".join(_STEP.pack(*step) for step in self.steps)

    def with_bytes(self, data: bytes) -> Self:
        """Return the splice with the steps that `to_bytes` gave."""
        if len(data) % _STEP.size:
            raise ValueError(f"{len(data)} bytes are not the state of a splice")
        return replace(self, steps=tuple(map(Step._make, _STEP.iter_unpack(data))))


def crowd_beside(stayers: int, crowds_hide: bool = True) -> float:
    """Return how many must come or go to hide each other.

    As many as the `stayers` are enough, because they could have a figure of their own. Without
    `crowds_hide`, some may be false guests, and no number is enough.
    """
    return min(CROWD, stayers) if crowds_hide else math.inf


def expected_sd(*steps: Step) -> float:
    """Return the standard deviation of what remains of these steps together."""
    variance = sum(step.people * (step.remaining * step.sd) ** 2 for step in steps)
    if_alike = sum(step.people * step.remaining * step.sd for step in steps) ** 2
    return math.sqrt((1 - _CORRELATION) * variance + _CORRELATION * if_alike)
