"""What is wrong with a channel, judged from a short stretch of raw signal."""

from enum import StrEnum
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analytics.science.array_types import Flags

MAINS_HZ = (50.0, 60.0)
_MOST_MISSING = 0.5
_MOST_AT_LIMIT = 0.3
_FLAT_UV = 0.2
_RAIL_UV = 100_000.0
_HUM_UV = 100.0
_MOVEMENT_UV = 50.0
# A loop must repeat for at least this long to be told from chance.
_SHORTEST_REPEAT_S = 0.25
# The brain's slow waves have far more power in each hertz than its fast ones. Noise does not.
_SLOW_HZ, _FAST_HZ, _LEAST_SLOW_TO_FAST = (2.0, 12.0), (22.0, 42.0), 3.0


class ChannelState(StrEnum):
    GOOD = "good"
    MISSING = "missing"
    FLAT = "flat"
    RAILED = "railed"
    HUM = "hum"
    MOVEMENT = "movement"


def channel_states(samples_uv: ArrayLike, rate_hz: float) -> list[ChannelState]:
    """Judge each row of about two seconds of raw EEG, (channels, samples), NaN where lost."""
    samples = np.asarray(samples_uv, dtype=np.float64)
    known = np.isfinite(samples)
    if samples.shape[1] < rate_hz / 4:
        return [ChannelState.MISSING] * len(samples)
    counts = known.sum(axis=1).clip(1)
    level = np.where(known, samples, 0.0).sum(axis=1) / counts
    centred = np.where(known, samples - level[:, None], 0.0)

    basis = drift_and_mains(samples.shape[1], rate_hz)
    fitted = centred @ _fitter(samples.shape[1], rate_hz)
    hum_uv = np.linalg.norm(fitted[:, 2:], axis=1) / np.sqrt(2)
    # A blink is over in a fraction of the stretch, so it hardly moves the median.
    typical_uv = np.median(np.abs(centred - fitted @ basis), axis=1)
    still = np.abs(centred).max(axis=1) < _FLAT_UV

    faults = {
        ChannelState.MISSING: known.mean(axis=1) < 1 - _MOST_MISSING,
        ChannelState.RAILED: np.where(still, np.abs(level) > _RAIL_UV, is_stuck(samples)),
        ChannelState.FLAT: still | is_looping(samples, rate_hz),
        ChannelState.HUM: hum_uv > _HUM_UV,
        ChannelState.MOVEMENT: typical_uv > _MOVEMENT_UV,
    }
    return [
        next((state for state, found in faults.items() if found[row]), ChannelState.GOOD)
        for row in range(len(samples))
    ]


def is_stuck(samples: NDArray[np.floating]) -> NDArray[np.bool_]:
    """Whether each row (..., samples) dwells on its own extremes: flat or railed, in any unit."""
    lowest = np.fmin.reduce(samples, axis=-1, keepdims=True)
    highest = np.fmax.reduce(samples, axis=-1, keepdims=True)
    at_limit = (samples == lowest) | (samples == highest)
    count = at_limit.view(np.uint8).sum(axis=-1, dtype=np.uint32)  # It is quicker than a mean.
    return np.asarray(count / samples.shape[-1] > _MOST_AT_LIMIT)


def is_looping(samples: NDArray[np.floating], rate_hz: float) -> Flags:
    """Whether each row (..., samples) repeats itself exactly, as a frozen buffer does."""
    rows = samples.reshape(-1, samples.shape[-1])
    longest = rows.shape[1] - round(_SHORTEST_REPEAT_S * rate_hz)
    # Only a lag at which the first few samples come again is worth comparing in full.
    loops = np.zeros(len(rows), dtype=bool)
    suspects = np.flatnonzero((rows[:, 1:longest] == rows[:, :1]).any(axis=1))
    rows = rows[suspects]
    starts = np.logical_and.reduce([rows[:, 1 + i : longest + i] == rows[:, [i]] for i in range(4)])
    for row in np.flatnonzero(starts.any(axis=1)):
        own, lags = rows[row], 1 + np.flatnonzero(starts[row])
        loops[suspects[row]] = any(np.array_equal(own[lag:], own[:-lag]) for lag in lags)
    return loops.reshape(samples.shape[:-1])


def is_only_hum(samples_uv: NDArray[np.floating], rate_hz: float) -> Flags:
    """Whether each row (..., samples) holds strong mains hum, with no sign of EEG beneath it."""
    found = np.asarray(np.ptp(samples_uv, axis=-1) > 2 * _HUM_UV)  # This rules out most, quickly.
    found[found] = samples_uv[found].std(axis=-1) > _HUM_UV
    if not found.any() or rate_hz <= 2 * MAINS_HZ[0]:
        return np.zeros_like(found)
    rows, length = samples_uv[found], samples_uv.shape[-1]
    drift = drift_and_mains(length, rate_hz)[:2]
    taper = np.blackman(length)
    spectrum = np.fft.rfft((rows - rows @ np.linalg.pinv(drift) @ drift) * taper)
    power_uv2 = 2 * np.abs(spectrum) ** 2 / (length * (taper**2).sum())
    hz = np.fft.rfftfreq(length, 1 / rate_hz)
    slow, fast = (power_uv2[:, (low <= hz) & (hz <= high)] for low, high in (_SLOW_HZ, _FAST_HZ))
    hum = power_uv2[:, np.abs(hz[:, None] - MAINS_HZ).min(axis=1) < 3].sum(axis=1)
    has_eeg = slow.mean(axis=1) > _LEAST_SLOW_TO_FAST * fast.mean(axis=1)
    found[found] = (hum > _HUM_UV**2) & ~(has_eeg & (slow.sum(axis=1) > _FLAT_UV**2))
    return found


@lru_cache(maxsize=64)
def drift_and_mains(length: int, rate_hz: float) -> NDArray[np.float64]:
    """Rows of `length` samples: a constant, a slope, then sines and cosines of the mains."""
    times_s = (np.arange(length) - (length - 1) / 2) / rate_hz
    phases = [2 * np.pi * hz * times_s for hz in MAINS_HZ if hz < rate_hz / 2]
    return np.array([np.ones(length), times_s, *np.sin(phases), *np.cos(phases)])


@lru_cache(maxsize=64)
def _fitter(length: int, rate_hz: float) -> NDArray[np.float64]:
    return np.asarray(np.linalg.pinv(drift_and_mains(length, rate_hz)), np.float64)
