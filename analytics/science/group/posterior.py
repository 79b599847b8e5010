"""How many people attend, given each person's evidence."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

INTERVAL_MASS = 0.9
WIDEST_USEFUL_INTERVAL = 0.67
# Past this a ratio is certainty in floating point, and larger ones would only cost precision.
_CERTAIN_LLR = 1e3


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
