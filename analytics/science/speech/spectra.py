"""How EEG goes with the onsets at each lag, and the EEG's own background, as short spectra.

A cross-spectrum here is the transform of a cross-correlation at lags from -0.5 to 2.5 s. It has
shape (channels, len(HZ)), and a delay is a turn of its phases.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from analytics.science.array_types import Flags, Floats
from analytics.science.speech.cleaning import CleanEeg
from analytics.science.speech.onsets import HEARD, SPAN, Onsets
from analytics.science.speech.steps import LOUDNESS_RATE_HZ, STEP_S

Spectra = NDArray[np.complex128]

_LENGTH = 3 * LOUDNESS_RATE_HZ
_BINS = slice(1, 37)
HZ = np.fft.rfftfreq(_LENGTH, 1 / LOUDNESS_RATE_HZ)[_BINS].astype(np.float64)
_LAGS = np.arange(_LENGTH) - LOUDNESS_RATE_HZ // 2
LAGS_S = _LAGS / LOUDNESS_RATE_HZ
# This transform keeps lengths, for a waveform that lies within the band.
_TRANSFORM = np.exp(-2j * np.pi * LAGS_S[:, None] * HZ) * np.sqrt(2 / _LENGTH)
_ON_SPAN = np.fft.rfft((_LAGS[:, None] % SPAN == np.arange(SPAN)).astype(float))
_ON_SPAN_FROM = (_TRANSFORM.real.T @ _ON_SPAN, _TRANSFORM.imag.T @ _ON_SPAN)

# The background is kept at these frequencies, and is taken to change smoothly between them.
KNOTS_HZ = np.array([0.4, 1.0, 2.0, 3.5, 5.0, 6.5, 8.0, 10.0, 12.0])
_RIDGE = 0.02


def _hats(hz: Floats) -> Floats:
    return np.array([np.interp(hz, KNOTS_HZ, row) for row in np.eye(len(KNOTS_HZ))])


_STEP_HZ = np.arange(1, 13 * STEP_S, dtype=np.float64) / STEP_S
_STEP_HATS = _hats(_STEP_HZ) / _hats(_STEP_HZ).sum(axis=1, keepdims=True)
_HATS = _hats(HZ)


def to_spectrum(waveform: Floats) -> Spectra:
    """From values at `LAGS_S`, (..., 192), to (..., len(HZ))."""
    return np.asarray(waveform @ _TRANSFORM)


def to_waveform(spectrum: Spectra) -> Floats:
    """From (..., len(HZ)) to values at `LAGS_S`."""
    return np.asarray((spectrum @ _TRANSFORM.conj().T).real)


def later_by(delay_s: ArrayLike) -> Spectra:
    """The factors, (..., len(HZ)), that move a waveform later."""
    return np.asarray(np.exp(-2j * np.pi * np.multiply.outer(delay_s, HZ)))


def correlate(eeg: CleanEeg, onsets: Onsets) -> tuple[Spectra, Spectra]:
    """A step's cross-spectrum, and the same for every lag of the eight seconds around a circle.

    Where the EEG has a spectral density of 1, their noise has a variance of 1 for each second.
    """
    placed = np.zeros((len(eeg.samples_uv), SPAN))
    placed[:, HEARD] = eeg.samples_uv
    circular = scipy.fft.rfft(placed) * onsets.spectrum.conj() / np.sqrt(LOUDNESS_RATE_HZ)
    return to_spectrum(scipy.fft.irfft(circular)[:, _LAGS]), circular


def match_at_every_shift(decoder: Spectra, circular: Spectra) -> Floats:
    """The decoder's output, (SPAN,). Entry k is for speech that is k / 64 s further back."""
    on_span = decoder.real @ _ON_SPAN_FROM[0] + decoder.imag @ _ON_SPAN_FROM[1]
    return np.asarray(scipy.fft.irfft((on_span.conj() * circular).sum(axis=0)))


def background(eeg: CleanEeg) -> Floats:
    """The channels' covariance around each of `KNOTS_HZ`: (knots, channels, channels), in µV²."""
    spectrum = scipy.fft.rfft(eeg.samples_uv)[:, 1 : 1 + len(_STEP_HZ)]
    weighted = _STEP_HATS[:, None, :] * spectrum
    return np.asarray((weighted @ spectrum.conj().T).real / np.sum(eeg.weights**2))


def whitening(covariance: Floats, usable: Flags) -> Floats:
    """Matrices, (len(HZ), channels, channels), that turn this background into white noise.

    They are symmetric, so a whitened channel still stands for its own site, and can be pooled
    with other people's. A channel that is not usable has zeros.
    """
    both = np.outer(usable, usable)
    typical = np.median(np.diagonal(covariance, axis1=1, axis2=2)[:, usable], axis=1)
    values, vectors = np.linalg.eigh(covariance * both)
    scales = (values.clip(0) + _RIDGE * typical[:, None]) ** -0.5
    at_knots = (vectors * scales[:, None, :]) @ vectors.transpose(0, 2, 1) * both
    return np.tensordot(_HATS.T, at_knots, axes=1)


def whiten(matrices: Floats, spectra: Spectra) -> Spectra:
    """Apply `whitening` to spectra of shape (..., channels, len(HZ))."""
    columns = np.ascontiguousarray(spectra.reshape(-1, *spectra.shape[-2:]).T, np.complex128)
    whitened = (matrices @ columns.view(np.float64)).view(np.complex128)
    return np.asarray(whitened.T.reshape(spectra.shape))
