"""Telling a voice from other sound, by its loudness alone. Loudness is (values,), at 64 Hz."""

import numpy as np
import scipy

from analytics.science.array_types import Flags, Floats
from analytics.science.speech.steps import LOUDNESS_RATE_HZ

_SYLLABLE = LOUDNESS_RATE_HZ // 8
_PHRASE = 3 * LOUDNESS_RATE_HZ // 2
# Speech swings by at least this factor within a phrase, and the noise of a room does not.
_LEAST_SWING = 2.0
# Sounds below this part of the recent peaks are background.
_FAINTEST = 0.1
# A click rises within one value, by this factor and by this much of the voice's RMS.
_CLICK_FACTOR, _CLICK_RISE = 1.5, 0.8
# It stands this far above whatever lasts for a long syllable, and dies away within a few values.
_CLICK_HEIGHT, _LONG_SYLLABLE, _CLICK_TAIL = 1.3, 11, 4
# Under a voice, at least this part of the power lasts for a syllable, however hard somebody types.
_LEAST_LASTING = 0.125
# A pause is quieter than this part of the voice's RMS, above the room's usual noise. That noise has
# this many times the power of its quietest moments.
_PAUSE, _USUAL_NOISE = 0.2, 1.6


def rms(values: Floats) -> float:
    """The root mean square, or 0 if there are no values."""
    return float(np.linalg.norm(values) / np.sqrt(max(len(values), 1)))


def without_clicks(loudness: Floats) -> Floats:
    """The loudness with keystrokes and knocks bridged. A voice rises more slowly, and lasts."""
    lasting = scipy.ndimage.grey_opening(loudness, _LONG_SYLLABLE)
    held = scipy.ndimage.grey_opening(loudness, _LONG_SYLLABLE // 2)
    before = np.r_[loudness[0], loudness[:-1]]
    voice_rms = rms(held[held >= _FAINTEST * held.max()])
    rises = loudness > np.maximum(_CLICK_FACTOR * before, before + _CLICK_RISE * voice_rms)
    starts = rises & (loudness > _CLICK_HEIGHT * lasting)
    clicks = scipy.ndimage.binary_dilation(starts, [0, 1, 1], _CLICK_TAIL, loudness > 1.1 * lasting)
    bridged = np.interp(np.arange(len(loudness)), np.flatnonzero(~clicks), loudness[~clicks])
    return np.asarray(scipy.ndimage.grey_opening(np.minimum(loudness, bridged), 3))


def is_only_clicks(loudness: Floats, cleaned: Floats) -> bool:
    """Whether what `without_clicks` has left is merely the rest of fast typing."""
    return rms(scipy.ndimage.grey_opening(cleaned, 7)) ** 2 < _LEAST_LASTING * rms(loudness) ** 2


def is_speech(loudness: Floats) -> Flags:
    """Whether each value lies in a phrase whose loudness swings as that of speech does."""
    smooth = scipy.ndimage.uniform_filter1d(loudness, _SYLLABLE)
    # Percentiles rather than extremes, so that a cough or a slammed door is not a phrase.
    high, low = (scipy.ndimage.percentile_filter(smooth, rank, _PHRASE) for rank in (80, 5))
    return np.asarray((high > _LEAST_SWING * low) & (high > _FAINTEST * high.max()) & (high > 1e-6))


def pauses(loudness: Floats) -> float:
    """The part of the time in which the sound pauses, once the room's steady noise is taken away.

    One voice pauses for 25 to 40% of the time. A second voice fills more than half of those pauses.
    """
    power = scipy.ndimage.uniform_filter1d(loudness, 3) ** 2
    above_room = (power - _USUAL_NOISE * np.percentile(power, 2)).clip(0)
    return float(np.mean(above_room < _PAUSE**2 * above_room.mean()))
