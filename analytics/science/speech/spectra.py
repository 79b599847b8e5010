"""How EEG goes with the onsets at each lag, and the EEG's own background, as short spectra.

A cross-spectrum here is the transform of a cross-correlation at lags from -0.5 to 2.5 s. It has
shape (channels, len(HZ)), and a delay is a turn of its phases.
"""

from functools import cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from analytics.science.array_types import Flags, Floats
from analytics.science.speech.cleaning import CleanEeg, median_of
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
    return np.asarray(waveform @ _TRANSFORM.view(np.float64)).view(np.complex128)


def to_waveform(spectrum: Spectra) -> Floats:
    """From (..., len(HZ)) to values at `LAGS_S`."""
    return np.asarray((spectrum @ _TRANSFORM.conj().T).real)


def later_by(delay_s: ArrayLike) -> Spectra:
    """The factors, (..., len(HZ)), that move a waveform later."""
    return np.asarray(np.exp(-2j * np.pi * np.multiply.outer(delay_s, HZ)))


def on_span(eeg: CleanEeg) -> Spectra:
    """The EEG's transform on `SPAN_HZ`, in its place among the eight seconds of onsets."""
    placed = np.zeros((*eeg.usable.shape, SPAN))
    placed[..., HEARD] = eeg.samples_uv / np.sqrt(LOUDNESS_RATE_HZ)
    return np.asarray(scipy.fft.rfft(placed))


def correlate(spanned: Spectra, onsets: Onsets) -> Spectra:
    """A step's cross-spectra, from what `on_span` gave.

    Where the EEG has a spectral density of 1, their noise has a variance of 1 for each second.
    """
    return to_spectrum(scipy.fft.irfft(spanned * onsets.spectrum.conj())[..., _LAGS])


def decoded(decoders: Spectra, spanned: Spectra) -> Spectra:
    """Each person's EEG after their decoder, (people, len(SPAN_HZ))."""
    filters = (decoders.view(np.float64) @ _conjugate_on_span()).view(np.complex128)
    return np.asarray(np.einsum("pcf,pcf->pf", filters, spanned))


@cache
def _conjugate_on_span() -> Floats:
    """Real and imaginary parts lie side by side, since real products are much quicker."""
    of_lags = np.fft.rfft((_LAGS[:, None] % SPAN == np.arange(SPAN)).astype(float))
    return np.asarray((_TRANSFORM.view(np.float64).T @ of_lags).conj().view(np.float64))


def background(eeg: CleanEeg) -> Floats:
    """The covariance around each of `KNOTS_HZ`: (people, knots, channels, channels), in µV²."""
    spectrum = np.ascontiguousarray(scipy.fft.rfft(eeg.samples_uv)[..., 1 : 1 + len(_STEP_HZ)])
    parts = spectrum.view(np.float64)[:, None]
    products = (_STEP_HATS.repeat(2, axis=1)[:, None] * parts) @ parts.mT
    return np.asarray(products / np.sum(eeg.weights**2, axis=1)[:, None, None, None])


def whitening(covariance: Floats, usable: Flags) -> Floats:
    """Matrices, (people, len(HZ), channels, channels), that turn a background into white noise.

    They are symmetric, so a whitened channel still stands for its own site, and can be pooled
    with other people's. A channel that is not usable has zeros.
    """
    both = pairs(usable)[:, None]
    typical = median_of(np.diagonal(covariance, axis1=2, axis2=3), usable[:, None])
    values, vectors = np.linalg.eigh(covariance * both)
    scales = (values.clip(0) + _RIDGE * typical[..., None]) ** -0.5
    at_knots = (vectors * scales[..., None, :]) @ vectors.mT * both
    at_hz = _HATS.T @ at_knots.reshape(len(usable), len(KNOTS_HZ), -1)
    return np.asarray(at_hz.reshape(len(usable), len(HZ), *at_knots.shape[2:]))


def whiten(matrices: Floats, spectra: Spectra) -> Spectra:
    """Apply `whitening` to spectra of shape (people, ..., channels, len(HZ))."""
    sets = spectra.reshape(len(spectra), -1, *spectra.shape[-2:])
    columns = np.ascontiguousarray(sets.swapaxes(1, 3), np.complex128)
    whitened = (matrices @ columns.view(np.float64)).view(np.complex128)
    return np.ascontiguousarray(whitened.swapaxes(1, 3)).reshape(spectra.shape)


def pairs(values: NDArray[Any]) -> NDArray[Any]:
    """The product for each pair of channels, from (people, channels)."""
    return np.asarray(values[:, :, None] * values[:, None, :])
