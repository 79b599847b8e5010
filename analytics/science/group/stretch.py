"""The mean share over a stretch of a meeting, such as an agenda item, with its own 90% range."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analytics.science.array_types import Floats
from analytics.science.group.filter_state import REACH_SD

# The noise in one figure stays in the following ones for about this long.
_NOISE_LASTS_S = 20.0
# Figures without a shared SD allowed for no shared error, and were off by about this in a crowd.
_UNSTATED_SHARED_SD = 0.06
_LEAST_REACH = 0.005
# How far the share at the probes without a figure may lie from the share at those with one.
_UNCERTAIN_SD = 0.15


@dataclass(frozen=True)
class MeanShare:
    """The mean share attending (0 to 1) over some probes, and the 90% range of that mean."""

    share: float
    low: float
    high: float


def mean_share(
    onsets_s: ArrayLike,
    share: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    shared_sd: ArrayLike,
    *,
    uncertain: int = 0,
) -> MeanShare | None:
    """Return the mean of some probes' figures, or None if no probe has a figure.

    Each argument has the shape (probes,), in any one order. A probe whose share or range is NaN
    (or None) is left out. Noise averages out over the stretch, and shared error does not. Where
    `shared_sd` is NaN, all of that probe's range is taken to be shared, and it is widened too.

    `uncertain` more probes were measured, but were too uncertain to have a figure. The share may
    have been different then, so they widen the range. If they are the majority, there is no mean.
    """
    columns = [np.asarray(c, dtype=np.float64) for c in (onsets_s, share, low, high, shared_sd)]
    if columns[0].ndim != 1 or any(column.shape != columns[0].shape for column in columns):
        shapes = ", ".join(str(column.shape) for column in columns)
        raise ValueError(f"Every argument must have the same shape (probes,), but got {shapes}")
    table = np.array(columns)
    table = table[:, np.isfinite(table[:4]).all(axis=0)]
    if not table.size or uncertain > table.shape[1]:
        return None
    times_s, shares, lows, highs, shared_sds = table[:, table[0].argsort(kind="stable")]
    mean = float(shares.mean())
    down = _reach(times_s, shares - lows, shared_sds, is_cut=lows <= 0)
    up = _reach(times_s, highs - shares, shared_sds, is_cut=highs >= 1)
    unknown = REACH_SD * _UNCERTAIN_SD * uncertain / (uncertain + len(shares))
    down, up = down + unknown, up + unknown
    return MeanShare(mean, max(mean - down, 0.0), min(mean + up, 1.0))


def _reach(times_s: Floats, reaches: Floats, shared_sds: Floats, is_cut: ArrayLike) -> float:
    """Return how far the mean's range reaches to one side, given how far each probe's does."""
    shared = REACH_SD * shared_sds
    # A range that was cut off at 0 or 1 would have reached at least as far as its shared error.
    shared = np.where(is_cut, shared, np.minimum(shared, reaches))
    unstated = np.hypot(reaches, REACH_SD * _UNSTATED_SHARED_SD)
    shared = np.where(np.isnan(shared), unstated, shared)
    noise = np.sqrt((reaches**2 - shared**2).clip(0))

    # This sums noise[i] × noise[j] × exp(−|t[i] − t[j]| / _NOISE_LASTS_S) over all pairs.
    variance = earlier = 0.0
    links = np.exp(-np.diff(times_s, prepend=times_s[0]) / _NOISE_LASTS_S)
    for own, link in zip(noise.tolist(), links.tolist(), strict=True):
        earlier *= link
        variance += own * (own + 2 * earlier)
        earlier += own
    return max(float(np.hypot(shared.mean(), np.sqrt(variance) / len(noise))), _LEAST_REACH)
