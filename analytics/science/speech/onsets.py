"""From loudness to what the brain follows: a voice as the ear passes it on, with its onsets."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from analytics.science.array_types import Flags, Floats
from analytics.science.speech import voice
from analytics.science.speech.steps import (
    LOUDNESS_RATE_HZ,
    LOUDNESS_WINDOW_S,
    MARGIN_S,
    STEP_S,
    Sound,
)

_Spectrum = NDArray[np.complex128]
# A step's EEG is compared with this many values, which reach back past the longest delay.
SPAN = 8 * LOUDNESS_RATE_HZ
SPAN_HZ = np.fft.rfftfreq(SPAN, 1 / LOUDNESS_RATE_HZ).astype(np.float64)
# Where the step's EEG lies among them.
HEARD = slice(
    SPAN - round((STEP_S + MARGIN_S) * LOUDNESS_RATE_HZ), SPAN - round(MARGIN_S * LOUDNESS_RATE_HZ)
)
_IN_BAND = (SPAN_HZ >= 0.25) & (SPAN_HZ <= 8.0)
# The ear divides a sound by the mean of its last moments, plus this part of the voice's RMS.
_ADAPTATION_S, _RESTING = 0.2, 0.25
# With this weight, the rises have about as much power as the adapted loudness itself.
_RISE_WEIGHT = 3.5
_LEAST_SPEECH_S = 1.5
# The clicks are tried again at these distances, in values, to see how much harm they do.
_CLICK_SHIFTS = (-23, 13, 37)
# A source is an echo of another if it matches it this well, within this many values.
_ECHO_MATCH, _LONGEST_ECHO = 0.7, LOUDNESS_RATE_HZ


@dataclass(frozen=True, eq=False)
class Onsets:
    """The last eight seconds of one voice, scaled so that speech has a spectral density of 1.

    `spectrum` is their transform, on `SPAN_HZ`. `power` has shape (SPAN,), and averages 1 while
    somebody speaks. `fidelity` estimates their correlation with the same voice without clicks, and
    `pauses` is the part of the last twenty seconds of talk in which the sound paused.
    """

    spectrum: _Spectrum
    power: Floats
    fidelity: float
    pauses: float


def flattening(hz: Floats) -> Floats:
    """The gain that makes the spectrum of a voice flat. Above 1 Hz, its power falls as 1 / f."""
    return np.asarray((1 + hz**2) ** 0.25)


def has_speech(loudness: Sound) -> bool:
    """Whether somebody speaks in a step. Each source covers `loudness_span(step)`."""
    return any(map(find_onsets, loudness.values()))


def find_voices(loudness: Sound) -> dict[str, Onsets]:
    """The onsets of each source in which somebody speaks, unless it only echoes another."""
    voices = {name: onsets for name, values in loudness.items() if (onsets := find_onsets(values))}
    echoes = {b for a, b in permutations(voices, 2) if _is_echo(voices[b], voices[a], b > a)}
    return {name: onsets for name, onsets in voices.items() if name not in echoes}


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
    cleaned = voice.without_clicks(values)
    speaking = known & voice.is_speech(cleaned)
    if speaking[-SPAN:][HEARD].sum() < _LEAST_SPEECH_S * LOUDNESS_RATE_HZ:
        return None
    if voice.is_only_clicks(values[-SPAN:], cleaned[-SPAN:]):
        return None

    spectrum, seen = _spectrum(cleaned, speaking), speaking[-SPAN:].sum()
    if (density := np.mean(np.abs(spectrum[_IN_BAND]) ** 2) / seen) <= 0:
        return None
    power = np.fft.irfft(spectrum * _IN_BAND) ** 2
    # What the clicks hid cannot be known, but the same clicks can be laid over what is left.
    clicks = np.sqrt((values**2 - cleaned**2).clip(0))
    again = (voice.without_clicks(np.hypot(cleaned, np.roll(clicks, by))) for by in _CLICK_SHIFTS)
    fidelity = np.mean([_match(_spectrum(other, speaking), spectrum)[0] for other in again])
    return Onsets(
        spectrum / np.sqrt(density),
        power * seen / power.sum(),
        float(max(fidelity, 0.1)),
        voice.pauses(cleaned[speaking]),
    )


def _spectrum(loudness: Floats, speaking: Flags) -> _Spectrum:
    """The transform of the last `SPAN` values of the adapted loudness with its rises."""
    kept = np.exp(-1 / (_ADAPTATION_S * LOUDNESS_RATE_HZ))
    recent = scipy.signal.lfilter([1 - kept], [1, -kept], loudness)
    adapted = loudness / (recent + _RESTING * voice.rms(loudness[speaking]) + 1e-12)
    drive = adapted[-SPAN:] + _RISE_WEIGHT * np.diff(adapted)[-SPAN:].clip(0)
    speaking = speaking[-SPAN:]
    centred = np.where(speaking, drive - drive[speaking].mean(), 0.0)
    return np.fft.rfft(centred) * flattening(SPAN_HZ)


def _match(later: _Spectrum, earlier: _Spectrum) -> Floats:
    """The correlation of two spectra's waveforms, (SPAN,). Entry k is for a lag of k values."""
    one, other = later * _IN_BAND, earlier * _IN_BAND
    size = np.linalg.norm(one) * np.linalg.norm(other) + 1e-12
    return np.asarray(np.fft.irfft(one * other.conj()) * SPAN / 2 / size)


def _is_echo(onsets: Onsets, of: Onsets, if_at_once: bool) -> bool:
    """Whether one source repeats another, as a microphone does beside a loudspeaker."""
    match = _match(onsets.spectrum, of.spectrum)
    lag = int(match.argmax())
    return bool(match[lag] > _ECHO_MATCH and lag <= _LONGEST_ECHO and (lag > 0 or if_at_once))
