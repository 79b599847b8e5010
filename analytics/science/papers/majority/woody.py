"""Woody's adaptive filter (1967), which finds how late each of several responses comes."""

import numpy as np

from analytics.science.array_types import Floats, Ints

_MOST_ROUNDS = 20


def woody_lags(waves: Floats, most_lag: int) -> Ints:
    """By how many points each of (responses, channels, points) lags the median response.

    Each in turn moves to where it best matches the sum of the others. A template that included it
    would hold it in place by its own noise.
    """
    candidates = sorted(range(-most_lag, most_lag + 1), key=abs)
    centred = waves - waves.mean(axis=-1, keepdims=True)
    lags, aligned = np.zeros(len(waves), dtype=int), centred.copy()
    for _ in range(_MOST_ROUNDS):
        before = lags.copy()
        for i, wave in enumerate(centred):
            options = np.array([advance(wave, lag) for lag in candidates])
            best = np.tensordot(options, aligned.sum(axis=0) - aligned[i], axes=2).argmax()
            lags[i], aligned[i] = candidates[best], options[best]
        if np.array_equal(lags, before):
            break
    return lags - int(np.median(lags))


def advance(waves: Floats, lag: int) -> Floats:
    """The waves `lag` points earlier, with their edge repeated."""
    return waves.take(np.arange(waves.shape[-1]) + lag, axis=-1, mode="clip")
