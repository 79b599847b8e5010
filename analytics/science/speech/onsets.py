"""From loudness to what the brain follows: the rise of loudness at the start of each syllable."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from analytics.science.array_types import Flags, Floats
from analytics.science.speech.steps import (
    LOUDNESS_RATE_HZ,
    LOUDNESS_WINDOW_S,
    MARGIN_S,
    STEP_S,
    Sound,
)

# A step's EEG is compared with this many values, which reach back past the longest delay.
SPAN = 8 * LOUDNESS_RATE_HZ
SPAN_HZ = np.fft.rfftfreq(SPAN, 1 / LOUDNESS_RATE_HZ)
# Where the step's EEG lies among them.
HEARD = slice(
    SPAN - round((STEP_S + MARGIN_S) * LOUDNESS_RATE_HZ), SPAN - round(MARGIN_S * LOUDNESS_RATE_HZ)
)
_BAND_HZ = (1.0, 8.0)
# The ear compresses loudness, and so does the response.
_COMPRESSION = 0.5
_SYLLABLE = LOUDNESS_RATE_HZ // 8
_PHRASE = 3 * LOUDNESS_RATE_HZ // 2
# Speech swings by at least this factor within a phrase, and the noise of a room does not.
_LEAST_SWING = 2.0
# Sounds below this part of the recent peaks are background.
_FAINTEST = 0.1
_LEAST_SPEECH_S = 1.5


@dataclass(frozen=True, eq=False)
class Onsets:
    """The rises of the last eight seconds, scaled so that speech has a spectral density of 1.

    `spectrum` is their transform, on `SPAN_HZ`. `power` has shape (SPAN,), and averages 1 while
    somebody speaks.
    """

    spectrum: np.typing.NDArray[np.complex128]
    power: Floats


def has_speech(loudness: Sound) -> bool:
    """Whether somebody speaks in a step. Each source covers `loudness_span(step)`."""
    return any(find_onsets(values) is not None for values in loudness.values())


def find_onsets(loudness: ArrayLike) -> Onsets | None:
    """The onsets of a step, or None if nobody speaks in it. The microphone's gain plays no part.

    `loudness` is RMS amplitude over `loudness_span(step)`, NaN where it is muted or missing.
    """
    values = np.asarray(loudness, dtype=np.float64)
    if values.shape != (length := LOUDNESS_WINDOW_S * LOUDNESS_RATE_HZ,):
        raise ValueError(f"loudness must have shape ({length},), but has {values.shape}")
    known = np.isfinite(values)
    if not known.any() or (peak := values[known].max()) <= 0:
        return None
    # Holes are bridged, so that unmuting is not taken for a syllable.
    values = np.interp(np.arange(length), np.flatnonzero(known), values[known].clip(0) / peak)
    speaking = (known & _is_speech(values))[-SPAN:]
    if speaking[HEARD].sum() < _LEAST_SPEECH_S * LOUDNESS_RATE_HZ:
        return None

    rises = np.diff(values**_COMPRESSION)[-SPAN:].clip(0)
    if not rises[speaking].any():
        return None
    rises = np.where(speaking, rises - rises[speaking].mean(), 0.0)
    spectrum = np.fft.rfft(rises)
    in_band = (_BAND_HZ[0] <= SPAN_HZ) & (_BAND_HZ[1] >= SPAN_HZ)
    density = np.sum(np.abs(spectrum[in_band]) ** 2) / in_band.sum() / speaking.sum()
    power = np.fft.irfft(spectrum * in_band) ** 2
    return Onsets(spectrum / np.sqrt(density), power * speaking.sum() / power.sum())


def _is_speech(values: Floats) -> Flags:
    """Whether each value lies in a phrase whose loudness swings as that of speech does."""
    smooth = scipy.ndimage.uniform_filter1d(values, _SYLLABLE)
    # Percentiles rather than extremes, so that a click or a knock is not a phrase.
    high, low = (scipy.ndimage.percentile_filter(smooth, rank, _PHRASE) for rank in (80, 5))
    return np.asarray((high > _LEAST_SWING * low) & (high > _FAINTEST * high.max()) & (high > 1e-6))
