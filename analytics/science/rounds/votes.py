"""A group's answer to one yes-or-no question."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

# A margin this small is rounding, as when equal weights are added in a different order.
TIE_MARGIN = 1e-9


@dataclass(frozen=True)
class Decision:
    """`yes_share` is of the weight. `time_s` is when the last answer that counted came in."""

    yes: bool
    yes_share: float
    tied: bool
    voters: int
    time_s: float


def decide(
    says_yes: ArrayLike,
    response_time_s: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    seed: int,
    fastest: int | None = None,
) -> Decision | None:
    """The weighted majority, or the plain one without `weights`. None if nobody answered.

    A NaN time is no answer. With `fastest`, only that many of the first answers count. `seed`
    settles a tie: give each trial its own, and a stored trial is decided the same way again.
    """
    yes, time_s = np.asarray(says_yes, dtype=bool), np.asarray(response_time_s, dtype=np.float64)
    weight = np.ones(len(yes)) if weights is None else np.asarray(weights, dtype=np.float64)
    if not yes.shape == time_s.shape == weight.shape:
        raise ValueError("says_yes, response_time_s and weights must each have one value a person")
    if fastest is not None and fastest < 1:
        raise ValueError(f"fastest must be at least 1, not {fastest}")
    counted = np.argsort(time_s, kind="stable")[: np.count_nonzero(~np.isnan(time_s))][:fastest]
    if len(counted) == 0:
        return None
    if not (np.isfinite(weight[counted]) & (weight[counted] > 0)).all():
        raise ValueError("weights must be positive")
    share = float(np.average(yes[counted], weights=weight[counted]))
    tied = abs(share - 0.5) < TIE_MARGIN
    return Decision(
        yes=bool(np.random.default_rng(seed).integers(2)) if tied else share > 0.5,
        yes_share=share,
        tied=tied,
        voters=len(counted),
        time_s=float(time_s[counted[-1]]),
    )
