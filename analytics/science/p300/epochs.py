"""From the raw window around a stimulus to an epoch.

Detrending, band-passing and resampling are linear, so they fold into one matrix per sampling rate.
There is no filter state: an epoch depends on its own window and on nothing else.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analytics.science.p300.quality import drift_and_mains, is_looping, is_only_hum, is_stuck

WINDOW_S = (-0.5, 0.9)
EPOCH_RATE_HZ = 40
TIMES_S = np.arange(-4, 33) / EPOCH_RATE_HZ
TIMES_S.flags.writeable = False
BAND_HZ = (1.0, 14.0)
LONGEST_BRIDGE_S = 0.06
MOST_BRIDGED = 0.25
# Well above a blink, which the detector copes with. Nothing this large comes from the head.
ARTIFACT_UV = 1000.0


class Rejection(StrEnum):
    GAP = "samples missing"
    NO_SIGNAL = "flat or railed"
    ARTIFACT = "too large to be EEG"
    SCALE = "far smaller than at calibration (is the unit the same?)"
    LOOP = "the same samples over and over"
    HUM = "mains hum with no EEG beneath it"
    PATTERN = "channels that do not move together as they did"

    @property
    def is_wrong_signal(self) -> bool:
        """Whether a signal arrived that is not this person's EEG, rather than none or a jolt."""
        return self in (self.SCALE, self.LOOP, self.HUM, self.PATTERN)


@dataclass(frozen=True, eq=False)
class Epochs:
    """`samples` is (epochs, channels, len(TIMES_S)) in µV, with NaN rows for unusable channels.

    An epoch with no usable channel has a rejection; the others have None.
    """

    samples: NDArray[np.float32]
    rejections: tuple[Rejection | None, ...]

    def __len__(self) -> int:
        return len(self.rejections)

    @property
    def kept(self) -> NDArray[np.bool_]:
        return np.array([reason is None for reason in self.rejections], dtype=bool)

    def take(self, which: ArrayLike | slice) -> Self:
        """The epochs picked by a mask, a slice or a list of positions."""
        rows = np.arange(len(self))[which if isinstance(which, slice) else np.asarray(which)]
        return type(self)(
            self.samples[rows], tuple(map(self.rejections.__getitem__, rows.tolist()))
        )

    def on(self, rows: Sequence[int]) -> Self:
        """Just these channels. An epoch that is left with no usable one is rejected."""
        samples = self.samples[:, list(rows)]
        is_empty = np.asarray(np.isnan(samples).all(axis=(1, 2)))
        rejections = tuple(
            reason or (Rejection.NO_SIGNAL if empty else None)
            for reason, empty in zip(self.rejections, is_empty, strict=True)
        )
        return type(self)(samples, rejections)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(
            np.concatenate([part.samples for part in parts]),
            tuple(reason for part in parts for reason in part.rejections),
        )


def window_samples(rate_hz: float) -> tuple[int, int]:
    """How many samples a window holds before the onset, and from the onset on."""
    return round(-WINDOW_S[0] * rate_hz), round(WINDOW_S[1] * rate_hz)


def cut_epochs(windows_uv: ArrayLike, rate_hz: float) -> Epochs:
    """Epochs from raw windows of shape (epochs, channels, before + after), NaN where lost."""
    windows = np.array(windows_uv, dtype=np.float64)
    length = sum(window_samples(rate_hz))
    if windows.ndim != 3 or windows.shape[2] != length:
        raise ValueError(
            f"windows_uv must have shape (epochs, channels, {length}) at {rate_hz:g} Hz, "
            f"but has {windows.shape}"
        )
    has_holes = ~np.isfinite(windows).all(axis=2)
    if has_holes.any():
        windows[~np.isfinite(windows)] = np.nan
    stuck = is_stuck(windows)
    for epoch, channel in np.argwhere(has_holes):
        bridge_holes(windows[epoch, channel], rate_hz)

    # A stacked product multiplies window by window, so rounding does not depend on the batch.
    samples = (windows - windows[..., :1]) @ _epoch_matrix(rate_hz)
    peak_uv = np.abs(samples).max(axis=2)
    loops = ~stuck & is_looping(windows, rate_hz)
    hums = ~stuck & is_only_hum(windows, rate_hz)
    # A few channels of noise always look like EEG by chance, so the majority decides for them.
    hums |= ~stuck & (hums.mean(axis=1, keepdims=True) > 0.5)
    faults = {
        Rejection.ARTIFACT: ~stuck & (peak_uv > ARTIFACT_UV),
        Rejection.GAP: ~stuck & np.isnan(peak_uv),
        Rejection.NO_SIGNAL: stuck,
        Rejection.HUM: hums,
        Rejection.LOOP: loops,
    }
    unusable = np.any(list(faults.values()), axis=0)
    samples[unusable] = np.nan
    rejections = tuple(
        max(faults, key=lambda reason: faults[reason][epoch].sum()) if rejected else None
        for epoch, rejected in enumerate(unusable.all(axis=1).tolist())
    )
    return Epochs(samples.astype(np.float32), rejections)


def filter_wave(wave: Callable[[NDArray[np.float64]], NDArray[np.float64]]) -> NDArray[np.float64]:
    """Return the epoch (len(TIMES_S),) of a wave that is given as a function of seconds."""
    rate_hz = 250
    before, after = window_samples(rate_hz)
    return wave(np.arange(-before, after) / rate_hz) @ _epoch_matrix(rate_hz)


def bridge_holes(row: NDArray[np.float64], rate_hz: float) -> None:
    """Draw straight lines across the row's holes, in place, if they are all short."""
    lost = np.isnan(row)
    known = np.flatnonzero(~lost)
    longest = np.diff(known, prepend=-1, append=len(row)).max() - 1
    if longest <= LONGEST_BRIDGE_S * rate_hz and lost.mean() <= MOST_BRIDGED:
        row[lost] = np.interp(np.flatnonzero(lost), known, row[known])


@lru_cache(maxsize=32)
def _epoch_matrix(rate_hz: float) -> NDArray[np.float64]:
    """Shape (window samples, len(TIMES_S)).

    The window is written as a sum of cosines, which mirrors it at both ends. Each cosine is scaled
    by a Butterworth gain and read off at TIMES_S, so every rate gives the same epoch.
    """
    before, after = window_samples(rate_hz)
    length = before + after
    times_s = (np.arange(length) + 0.5) / rate_hz
    hz = np.arange(1, length) * rate_hz / (2 * length)
    hz = hz[hz < 3 * BAND_HZ[1], None]
    gain = 1 / np.sqrt((1 + (BAND_HZ[0] / hz) ** 4) * (1 + (hz / BAND_HZ[1]) ** 16))
    analysis = np.cos(2 * np.pi * hz * times_s) * 2 / length
    synthesis = gain * np.cos(2 * np.pi * hz * (TIMES_S + times_s[before]))
    matrix = analysis.T @ synthesis
    # Drift and hum go first: mirrored, they would have corners that leak into the band.
    nuisance = drift_and_mains(length, rate_hz)
    return np.asarray(matrix - np.linalg.pinv(nuisance) @ (nuisance @ matrix))
