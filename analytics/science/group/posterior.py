"""How many people attend, given each person's evidence."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

INTERVAL_MASS = 0.9
WIDEST_USEFUL_INTERVAL = 0.67
# Past this a ratio is certainty in floating point, and larger ones would only cost precision.
_CERTAIN_LLR = 1e3


@dataclass(frozen=True)
class GroupEstimate:
    """The share attending (0 to 1), its 90% interval, and the chance that it is over half."""

    people: int
    share: float
    low: float
    high: float
    p_majority: float
    informative: bool


def count_posterior(llr: ArrayLike) -> NDArray[np.float64]:
    """Map log-likelihood ratios (..., n) to P(k of n attend), of shape (..., n + 1).

    With a flat prior on k, P(k) is proportional to e_k(LR_1 … LR_n) / C(n, k), where e_k is the
    elementary symmetric polynomial. NaN counts as no evidence.
    """
    ratios = np.asarray(llr, dtype=np.float64)
    if ratios.ndim == 0:
        raise ValueError("llr must have shape (..., people), but is a single number")
    ratios = np.nan_to_num(ratios).clip(-_CERTAIN_LLR, _CERTAIN_LLR)
    people = ratios.shape[-1]

    log_e = np.full((*ratios.shape[:-1], people + 1), -np.inf)
    log_e[..., 0] = 0.0
    for seen in range(1, people + 1):
        attending = log_e[..., :seen] + ratios[..., seen - 1, None]
        log_e[..., 1 : seen + 1] = np.logaddexp(log_e[..., 1 : seen + 1], attending)

    log_factorial = np.log(np.arange(people + 1).clip(1)).cumsum()
    log_p = log_e + log_factorial + log_factorial[::-1]
    p: NDArray[np.float64] = np.exp(log_p - log_p.max(axis=-1, keepdims=True))
    p /= p.sum(axis=-1, keepdims=True)
    return p


def summarise(posterior: ArrayLike) -> GroupEstimate:
    """Reduce one posterior of shape (n + 1,) to the figures a host reads."""
    p = np.asarray(posterior, dtype=np.float64)
    people = len(p) - 1
    if people == 0:
        return GroupEstimate(0, share=0.5, low=0.0, high=1.0, p_majority=0.0, informative=False)
    tail = (1 - INTERVAL_MASS) / 2
    low, high = (int(count) / people for count in np.searchsorted(p.cumsum(), [tail, 1 - tail]))
    share = min(float(p @ np.arange(people + 1)) / people, 1.0)
    return GroupEstimate(
        people=people,
        share=share,
        # When nearly all the mass is on one count, the mean lies just beside it.
        low=min(low, share),
        high=max(high, share),
        p_majority=min(float(p[people // 2 + 1 :].sum()), 1.0),
        informative=high - low <= WIDEST_USEFUL_INTERVAL,
    )
