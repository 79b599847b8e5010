"""Meetings whose LLRs are normal and well calibrated, unless a test spoils them."""

import numpy as np

LEVELS = np.interp(
    np.arange(96), [0, 23, 24, 47, 48, 60, 84, 95], [0.8, 0.8, 0.4, 0.4, 0.9, 0.9, 0.1, 0.1]
)


def onsets(probes, interval_s=5.0):
    return interval_s * np.arange(len(probes))


def attention(levels, people, rng, swap=0.05):
    """Who attends, as (probes, people). `swap` is the chance per probe of a fresh state."""
    ranks, rows = rng.random(people), []
    for level in levels:
        ranks = np.where(rng.random(people) < swap, rng.random(people), ranks)
        rows.append(ranks < level)
    return np.array(rows)


def evidence(attending, rng, d_prime=1.2, gain=1.0, offset=0.0):
    """LLRs in the shape of `attending`. `offset` is in standard deviations of the noise."""
    noise = rng.normal(offset, 1, np.shape(attending))
    return d_prime * noise + d_prime**2 * (gain * np.asarray(attending) - 0.5)
