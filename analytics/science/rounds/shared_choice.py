"""The cell that a group wants, when its members all want the same one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analytics.science.rounds.board import allow_for_not_watching

SURE = 0.95
# The chance of watching another cell than the group's. It caps what one person can contribute.
_ASTRAY = 0.02
# Everyone sees the same order of flashes, so a little of their error is common to all.
_COMMON_ERROR = 0.02


@dataclass(frozen=True)
class SharedChoice:
    """`posterior` is over cells, and `cell` is its peak. `people` counts those with evidence.

    `watched` is False while the peak is no more than a group that looks away would show by luck.
    """

    posterior: tuple[float, ...]
    cell: int
    people: int
    watched: bool

    @property
    def probability(self) -> float:
        return self.posterior[self.cell]

    @property
    def sure(self) -> bool:
        """The stopping rule. Ask it after each whole repetition."""
        return self.watched and self.probability >= SURE


def shared_choice(log_likelihood: ArrayLike) -> SharedChoice:
    """Combine each person's `cell_log_likelihood`, (people, cells), under a flat prior."""
    likelihood = allow_for_not_watching(log_likelihood)
    people = int((np.ptp(likelihood, axis=1) > 0).sum())
    robust = (1 - _ASTRAY) * likelihood + _ASTRAY * likelihood.mean(axis=1, keepdims=True)
    evidence = np.log(robust).sum(axis=0) / (1 + _COMMON_ERROR * max(people - 1, 0))
    posterior = np.exp(evidence - evidence.max())
    posterior /= posterior.sum()
    cell = int(posterior.argmax())
    # The odds that about half of the group watch this cell, against nobody watching any.
    at_peak = np.nan_to_num(np.asarray(log_likelihood, dtype=np.float64))[:, cell]
    watched = (np.logaddexp(at_peak, 0.0) - np.log(2)).sum() > np.log(len(posterior))
    return SharedChoice(tuple(posterior.tolist()), cell, people, bool(watched))
