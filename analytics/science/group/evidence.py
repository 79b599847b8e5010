"""One person's evidence over time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analytics.science.p300.epochs import Rejection

MEMORY_S = 40.0
# After a movement, a person stays in the count for this long on their earlier evidence.
RIDE_OUT_S = 30.0


class Belief(NamedTuple):
    """One person's log-odds of attending, as of their last usable target."""

    evidence: float
    onset_s: float


def weigh(
    belief: Belief | None, onset_s: float, llr: float, rejection: Rejection | None
) -> tuple[float | None, Belief | None]:
    """Return a person's evidence at one target, and their new belief.

    The evidence is None if they are out of the count.
    """
    elapsed_s = onset_s - belief.onset_s if belief else math.inf
    carried = carry_one(belief.evidence, elapsed_s) if belief else 0.0
    if rejection is None:
        return carried + llr, Belief(carried + llr, onset_s)
    return carried if rejection == Rejection.ARTIFACT and elapsed_s <= RIDE_OUT_S else None, belief


def carry(evidence: ArrayLike, elapsed_s: ArrayLike) -> NDArray[np.float64]:
    """What is left of log-odds of attending after `elapsed_s`. The arguments broadcast.

    Attention is taken to be a two-state Markov process: with probability exp(-t / MEMORY_S) the
    state is the one the evidence is about, and otherwise it has been drawn afresh at even odds.
    `carry(evidence, t) + llr` is that model's exact filter. Old certainty is capped rather than
    scaled, so an hour of attention is overturned as quickly as a minute of it.
    """
    log_odds = np.asarray(evidence, dtype=np.float64)
    kept = np.exp(-np.maximum(elapsed_s, 0.0) / MEMORY_S)
    with np.errstate(divide="ignore"):
        log_switch = np.log((1 - kept) / (1 + kept))
    left: NDArray[np.float64] = np.logaddexp(log_odds, log_switch) - np.logaddexp(
        0.0, log_odds + log_switch
    )
    return left


def carry_one(evidence: float, elapsed_s: float) -> float:
    """The same for one number, in a tenth of the time."""
    kept = math.exp(-max(elapsed_s, 0.0) / MEMORY_S)
    if kept == 1:
        return evidence
    return 2 * math.atanh(kept * math.tanh(evidence / 2))
