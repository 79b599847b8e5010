"""Find lost samples in time stamps that jitter.

A stamp can be late but a sample cannot arrive before it exists. So lateness passes, while a loss
raises the *floor* of the stamps (their lower envelope against a regular grid) for good.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

STALL_S = 5.0  # A link that stalls for longer than this is taken to have lost samples.
_MAX_RATE_ERROR = 0.02


@dataclass(frozen=True)
class Losses:
    """`samples[k]` samples are missing before row `rows[k]`."""

    rows: Integers
    samples: Floats
    period_s: float


def rough_period_s(stamps_s: Floats) -> float:
    """The time between rows, unmoved by bursts, rounding, gaps and steps of the clock."""
    steps = np.diff(stamps_s)
    if not (ticks := steps[steps > 0]).size:
        return 0.0
    rows = max(1, min(max(256, 8 * len(steps) // len(ticks)), len(steps) // 3))
    elapsed_s = stamps_s[rows:] - stamps_s[:-rows]
    usual_s = np.sort(elapsed_s)[len(elapsed_s) // 2]
    return float(elapsed_s[np.abs(elapsed_s - usual_s) < 1.5 * np.median(ticks)].mean()) / rows


def find_losses(stamps_s: Floats, slots: Integers, breaks: Integers, period_s: float) -> Losses:
    """`slots` number the rows; the stamps rise between `breaks`; `period_s` is a first guess."""
    from scipy.ndimage import minimum_filter1d

    bounds = period_s * (1 - _MAX_RATE_ERROR), period_s * (1 + _MAX_RATE_ERROR)
    window = max(2, round(STALL_S / period_s))
    lateness = np.zeros(len(slots))
    for _ in range(3):
        rows, samples = [], []
        for start, stop in spans(breaks, len(slots)):
            lag = (stamps_s[start:stop] - stamps_s[start]) / period_s - slots[start:stop]
            floor = minimum_filter1d(lag, window, mode="nearest", origin=-(window // 2))
            lateness[start:stop] = lag - floor
            for row, rise in _floor_rises(lag, floor, window):
                rows.append(start + row)
                samples.append(rise)
        prompt = np.flatnonzero(lateness <= 3 * np.median(lateness) + 1)
        cuts = np.searchsorted(prompt, np.union1d(breaks, rows))
        fitted_s = _slope(stamps_s[prompt], slots[prompt], cuts)
        period_s = float(np.clip(fitted_s or period_s, *bounds))
    return Losses(np.array(rows, dtype=np.int64), np.array(samples), period_s)


def spans(cuts: Integers, length: int) -> list[tuple[int, int]]:
    return [(a, b) for a, b in pairwise([0, *cuts.tolist(), length]) if a < b]


def _floor_rises(lag: Floats, floor: Floats, window: int) -> list[tuple[int, float]]:
    """The rows where `lag` (in samples) rises for good, and by how much."""
    lateness = lag - floor
    jitter = float(np.quantile(lateness, 0.9))
    least = max(0.7, 0.7 * jitter)
    jumps = np.diff(floor)
    rows = np.flatnonzero(jumps > max(0.4, least / 3)) + 1
    # Jitter spreads one rise over neighbouring rows: keep the steepest of each group.
    groups = np.split(rows, np.flatnonzero(np.diff(rows) > 4 * jitter) + 1)
    rows = np.array([group[jumps[group - 1].argmax()] for group in groups if len(group)], int)
    rises = _rises(lag, rows, window)
    # At the very end, a late burst has had no time to catch up.
    has_settled = len(lag) - rows > window // 2
    rows = rows[rises > np.where(has_settled, least, max(least, 1.2 * lateness.max()))]
    return list(zip(rows.tolist(), _rises(lag, rows, window).tolist(), strict=True))


def _rises(lag: Floats, rows: Integers, window: int) -> Floats:
    pieces = np.split(lag, rows)
    return np.array([_low(b[:window]) - _low(a[-window:]) for a, b in pairwise(pieces)])


def _low(lag: Floats) -> float:
    return float(np.sort(lag)[len(lag) // 5])


def _slope(stamps_s: Floats, slots: Integers, cuts: Integers) -> float:
    """The least-squares period, with an offset of its own for each piece between `cuts`."""
    covariance = variance = 0.0
    for start, stop in spans(cuts, len(slots)):
        centred = slots[start:stop] - slots[start:stop].mean()
        covariance += float(np.sum(centred * (stamps_s[start:stop] - stamps_s[start])))
        variance += float(np.sum(centred**2))
    return covariance / variance if variance else 0.0
