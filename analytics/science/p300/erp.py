"""One person's averaged responses, and the P300 in them. Waves are (epochs, len(TIMES_S))."""

from dataclasses import dataclass

import numpy as np
import scipy

from analytics.science.array_types import Floats
from analytics.science.p300.epochs import TIMES_S

CONFIDENCE = 0.95
P300_S = (0.25, 0.6)
FEWEST_EPOCHS = 5
# The detector damps blinks and movement, but a plain mean has no defence against them.
LARGEST_UV = 100.0
_IN_P300 = (P300_S[0] <= TIMES_S) & (P300_S[1] >= TIMES_S)


@dataclass(frozen=True, eq=False)
class Average:
    """The mean of `epochs` waves, and how far its confidence band reaches to either side."""

    mean: Floats
    reach: Floats
    epochs: int


@dataclass(frozen=True)
class P300:
    """Targets minus standards within `P300_S`.

    Noise has a peak too, so `peak` and `latency_s` are None unless one stands out from it,
    away from the window's edges.
    """

    mean: float
    low: float
    high: float
    peak: float | None
    latency_s: float | None


def baselined(waves: Floats) -> Floats:
    return np.asarray(waves - waves[..., TIMES_S <= 0].mean(axis=-1, keepdims=True))


def without_artifacts(waves_uv: Floats) -> Floats:
    """NaN in place of each wave that strays more than `LARGEST_UV` from its baseline."""
    is_large = np.abs(baselined(waves_uv)).max(axis=-1, keepdims=True) > LARGEST_UV
    return np.where(is_large, np.nan, waves_uv)


def mean_amplitude(waves: Floats) -> Floats:
    """Each wave's mean within `P300_S`, from its baseline."""
    return np.asarray(baselined(waves)[..., _IN_P300].mean(axis=-1))


def average(waves: Floats) -> Average | None:
    """Lost (NaN) waves are left out. None when too few remain."""
    waves = _complete(waves)
    if len(waves) < FEWEST_EPOCHS:
        return None
    reach = scipy.special.stdtrit(len(waves) - 1, (1 + CONFIDENCE) / 2) * _error(waves)
    return Average(waves.mean(axis=0), reach, len(waves))


def measure_p300(targets: Floats, standards: Floats) -> P300 | None:
    targets, standards = _complete(targets), _complete(standards)
    freedom = min(len(targets), len(standards)) - 1
    if freedom + 1 < FEWEST_EPOCHS:
        return None
    errors = (_error(mean_amplitude(waves)) for waves in (targets, standards))
    reach = float(scipy.special.stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.hypot(*errors))
    wave = targets.mean(axis=0) - standards.mean(axis=0)
    mean = float(wave[_IN_P300].mean())

    top = int(np.flatnonzero(_IN_P300)[wave[_IN_P300].argmax()])
    before, at, after = wave[top - 1 : top + 2]
    # The peak is the best of every point in the window, so the test allows for that many tries.
    critical = scipy.special.stdtrit(freedom, 1 - (1 - CONFIDENCE) / _IN_P300.sum())
    stands_out = at > critical * np.hypot(_error(targets), _error(standards))[top]
    if not (stands_out and _IN_P300[top - 1] and _IN_P300[top + 1]):
        return P300(mean, mean - reach, mean + reach, None, None)
    # A parabola through three points places the peak between samples.
    shift = (before - after) / (2 * (before - 2 * at + after))
    latency_s = TIMES_S[top] + shift * (TIMES_S[1] - TIMES_S[0])
    peak = at - (before - after) * shift / 4
    return P300(mean, mean - reach, mean + reach, float(peak), float(latency_s))


def _complete(waves: Floats) -> Floats:
    return baselined(waves[~np.isnan(waves).any(axis=1)])


def _error(values: Floats) -> Floats:
    return np.asarray(values.std(axis=0, ddof=1) / np.sqrt(len(values)))
