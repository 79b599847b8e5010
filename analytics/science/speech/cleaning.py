"""From a step's raw EEG to a filtered stretch at 64 Hz, in which blinks and holes weigh nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray

from analytics.science.array_types import Flags, Floats, Ints
from analytics.science.p300.quality import MAINS_HZ, is_looping, is_only_hum, is_stuck
from analytics.science.speech.steps import (
    EEG_WINDOW_S,
    LOUDNESS_RATE_HZ,
    MARGIN_S,
    STEP_S,
    EegWindow,
)
from devices.formats.channels import eeg_rows

MOST_CHANNELS = 16
# The sites to keep from a larger cap: the response is strongest between the top and the ears.
_PREFERRED = (
    *("fcz", "cz", "fz", "tp9", "tp10", "m1", "m2", "p9", "p10", "fc3", "fc4", "fc5", "fc6"),
    *("c3", "c4", "t7", "t8", "p7", "p8", "pz", "oz", "f3", "f4", "fp1", "fp2", "o1", "o2"),
)
_BAND_HZ = (0.15, 14.0)
_LONGEST_BRIDGE_S = 0.06
_DEGREES = 4
_LEAST_USABLE = 0.4
# Any unit will do, so this only keeps rounding noise from passing for a signal.
_FLAT_UV = 1e-4
# A burst is a quarter of a second with more than this many times a channel's usual power.
_BURST = 6.0
_QUARTER_SECOND = LOUDNESS_RATE_HZ // 4 + 1


@dataclass(frozen=True, eq=False)
class CleanEeg:
    """`samples_uv` is (people, channels, 320), already multiplied by `weights`, (people, 320).

    A channel that is not `usable`, (people, channels), holds zeros.
    """

    samples_uv: Floats
    weights: Floats
    usable: Flags

    def __getitem__(self, people: list[int]) -> "CleanEeg":
        return CleanEeg(self.samples_uv[people], self.weights[people], self.usable[people])


@lru_cache(maxsize=256)
def chosen_rows(channels: Sequence[str]) -> list[int]:
    """The rows to use, at most `MOST_CHANNELS`, in an order that does not depend on the file's.

    Eye channels are left out, as they are when a file is read.
    """
    names = [name.casefold() for name in channels]
    rows = [names.index(name) for name in _PREFERRED if name in names][:MOST_CHANNELS]
    others = [row for row in eeg_rows(channels) or range(len(names)) if row not in rows]
    room = min(MOST_CHANNELS - len(rows), len(others))
    rows += [others[place * len(others) // room] for place in range(room)]
    return sorted(rows, key=names.__getitem__)


def clean(windows: Sequence[EegWindow]) -> CleanEeg:
    """The step's EEG on `chosen_rows`, for people with the same rate and as many channels.

    Someone with too little good EEG has no usable channel.
    """
    rate_hz = windows[0].rate_hz
    raw = np.array([_chosen(window) for window in windows], np.float32)
    lost = ~np.isfinite(raw)
    usable = np.ones(raw.shape[:2], dtype=bool)
    if has_lost := lost.any():
        raw[lost] = np.nan
        usable = lost.mean(axis=2) < 1 - _LEAST_USABLE
    usable &= ~is_stuck(raw)
    usable[usable] = ~is_looping(raw[usable], rate_hz)
    raw[~usable] = 0.0
    # A channel that rails or freezes for a moment has lost those samples.
    lost[..., 1:] |= raw[..., 1:] == raw[..., :-1]
    lost[~usable] = False
    for person in np.flatnonzero(np.isnan(raw).any(axis=(1, 2))) if has_lost else ():
        _bridge(raw[person], rate_hz)
    usable &= ~is_only_hum(raw, rate_hz)

    synthesis, nearest = _resampling(rate_hz)
    slope = raw[..., -1:] - raw[..., :1]
    raw -= raw[..., :1].copy()
    raw -= slope * np.linspace(0, 1, raw.shape[2], dtype=np.float32)
    samples = scipy.fft.dct(raw, overwrite_x=True)[..., : len(synthesis)] @ synthesis
    holes = _long_runs(lost, round(_LONGEST_BRIDGE_S * rate_hz) + 1)
    present = ~scipy.ndimage.maximum_filter1d(holes[:, nearest], _QUARTER_SECOND)
    power = scipy.ndimage.uniform_filter1d(samples**2, _QUARTER_SECOND)
    usual = median_of(power, present[:, None])
    usable &= (usual > _FLAT_UV**2) & (present.mean(axis=1, keepdims=True) >= _LEAST_USABLE)
    excess = (power / np.where(usable, usual, np.inf)[..., None]).max(axis=1) / _BURST
    weights = present / excess.astype(np.float64).clip(1) ** 2
    weights = scipy.ndimage.uniform_filter1d(weights, _QUARTER_SECOND // 2)
    usable &= weights.mean(axis=1, keepdims=True) >= _LEAST_USABLE
    return CleanEeg(samples * (weights[:, None] * usable[..., None]), weights, usable)


def median_of(values: NDArray[np.floating], wanted: Flags) -> Floats:
    """The median of the wanted values along the last axis, and infinity where there are none."""
    ranked = np.sort(np.where(wanted, values, np.inf))
    count = wanted.sum(axis=-1, keepdims=True)
    middle = np.concatenate([(count - 1) // 2, count // 2], axis=-1)
    return np.asarray(np.take_along_axis(ranked, middle, axis=-1).mean(axis=-1))


def _chosen(window: EegWindow) -> NDArray[np.floating]:
    shape = (len(window.channels), round(EEG_WINDOW_S * window.rate_hz))
    if window.samples_uv.shape != shape:
        raise ValueError(
            f"samples_uv must have shape {shape} at {window.rate_hz:g} Hz, "
            f"but has {window.samples_uv.shape}"
        )
    return window.samples_uv[chosen_rows(window.channels)]


def _bridge(raw: NDArray[np.float32], rate_hz: float) -> None:
    """Fill the holes of (channels, samples) in place, with straight lines that carry on the hum.

    A hole in strong hum would otherwise be a pulse, which no filter takes out.
    """
    basis = _mains(rate_hz)
    fits: dict[bytes, Floats] = {}
    for row in np.flatnonzero(np.isnan(raw).any(axis=1)):
        known = ~np.isnan(raw[row])
        if (key := known.tobytes()) not in fits:
            seen = basis[:, known]
            gram = seen @ seen.T + 1e-3 * np.eye(len(seen))
            fits[key] = np.asarray(np.linalg.solve(gram, seen), np.float64)
        values = raw[row, known] - raw[row, known].mean()
        hum = (fits[key] @ values)[_DEGREES:] @ basis[_DEGREES:]
        slow = np.interp(np.flatnonzero(~known), np.flatnonzero(known), (raw[row] - hum)[known])
        raw[row, ~known] = slow + hum[~known]


@lru_cache(maxsize=32)
def _mains(rate_hz: float) -> Floats:
    """Rows of a window's length: slow drift, and then mains waves whose size and phase drift."""
    times_s = np.arange(round(EEG_WINDOW_S * rate_hz)) / rate_hz
    drift = np.polynomial.legendre.legvander(2 * times_s / EEG_WINDOW_S - 1, _DEGREES - 1).T
    phases = [2 * np.pi * hz * times_s for hz in MAINS_HZ if hz < rate_hz / 2]
    return np.vstack([drift, *(drift * wave(at) for at in phases for wave in (np.sin, np.cos))])


def _long_runs(lost: Flags, length: int) -> Flags:
    """Where any of a person's channels is in a run of `length` lost samples: (people, samples)."""
    runs = np.zeros_like(lost[:, 0])
    suspects = lost.view(np.uint8).sum(axis=2, dtype=np.uint32) >= length
    for person in np.flatnonzero(suspects.any(axis=1)):
        cores = scipy.ndimage.minimum_filter1d(lost[person, suspects[person]], length).any(axis=0)
        runs[person] = scipy.ndimage.maximum_filter1d(cores, length)
    return runs


@lru_cache(maxsize=32)
def _resampling(rate_hz: float) -> tuple[NDArray[np.float32], Ints]:
    """A matrix from the window's cosines to the filtered stretch, and each value's raw sample."""
    length = round(EEG_WINDOW_S * rate_hz)
    from_end_s = np.arange(-STEP_S * LOUDNESS_RATE_HZ, 0) / LOUDNESS_RATE_HZ - MARGIN_S
    positions = length + from_end_s * rate_hz
    hz = np.arange(length) * rate_hz / (2 * length)
    hz = hz[hz < 1.5 * _BAND_HZ[1], None]
    low, high = (hz / _BAND_HZ[0]) ** 4, (hz / _BAND_HZ[1]) ** 16
    gain = low / (1 + low) / (1 + high)
    synthesis = gain * np.cos(2 * np.pi * hz * (positions + 0.5) / rate_hz) / length
    return synthesis.astype(np.float32), positions.round().astype(int)
