"""A person's response to speech and their sound delay, from their own past and from other people.

In whitened EEG, a response is a sum of a few shapes on each channel. It is the response of everyone
with those channels, plus a part that is the person's own. Both are normal, so each delay has a
likelihood and a best response in closed form. This is ridge regression towards the others' mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from analytics.science.array_types import Flags, Floats
from analytics.science.speech.spectra import LAGS_S, Spectra, later_by, to_spectrum

LONGEST_DELAY_S = 1.5
# Brains differ in speed, and people may hear a remote speaker before the host's tab does. So the
# search goes past both ends.
DELAYS_S = np.arange(-12, 103) / 64
# The waves P1, N1 and P2 that follow the start of a sound: latency in s, width in s, and height.
_WAVES = ((0.045, 0.018, 0.7), (0.095, 0.022, -0.8), (0.18, 0.035, 1.0))
_SHAPE_COUNT = 10
_TEXTBOOK_PART = 0.3
# The power of a response in one second, over all channels, against noise of power 1.
_SHARED_POWER, _OWN_POWER = 0.09, 0.04
# Neighbouring frequencies are not quite independent, so the evidence for a delay is marked down.
_TEMPER = 0.8
# Most people in a meeting use the same software, so their delays lie this near to each other.
_NEAR_S, _NEAR_PART = 0.12, 0.8


def _shapes() -> tuple[Spectra, Floats]:
    """The shapes of a response, (shapes, len(HZ)), and the part of its power that each holds."""
    textbook = sum(top * np.exp(-0.5 * ((LAGS_S - at) / width) ** 2) for at, width, top in _WAVES)
    reach = np.interp(LAGS_S, [-0.09, -0.03, 0.3, 0.5], [0, 1, 1, 0])
    parts = [to_spectrum(np.atleast_2d(textbook)), to_spectrum(np.diag(reach))]
    weights = np.sqrt([_TEXTBOOK_PART, 1 - _TEXTBOOK_PART])
    examples = np.vstack([w * p / np.linalg.norm(p) for w, p in zip(weights, parts, strict=True)])
    _, sizes, shapes = np.linalg.svd(examples.view(np.float64), full_matrices=False)
    return shapes[:_SHAPE_COUNT].copy().view(np.complex128), sizes[:_SHAPE_COUNT] ** 2


_SHAPES, _POWERS = _shapes()
_TURNS = later_by(DELAYS_S)
# Every shape at every delay, with real and imaginary parts side by side.
_ATOMS = (_SHAPES[:, None, :] * _TURNS).view(np.float64).reshape(-1, 2 * _SHAPES.shape[1])
_ATOMS = _ATOMS.astype(np.float32)
_NEARNESS = np.exp(-0.5 * ((DELAYS_S[:, None] - DELAYS_S) / _NEAR_S) ** 2)
_NEARNESS /= _NEARNESS.sum(axis=1, keepdims=True)
_RECENTRING = later_by(np.arange(-24, 25) / 64)


@dataclass(frozen=True, eq=False)
class Share:
    """What one person gives to a pool.

    `aligned` is their whitened cross-spectrum with their delay taken out, (channels, len(HZ)), and
    `seconds` is the speech behind it, (channels,).
    """

    aligned: NDArray[np.complexfloating]
    seconds: NDArray[np.floating]
    delay_s: float

    @property
    def near_delays(self) -> Floats:
        """Where another person's delay is likely to be, over `DELAYS_S`. It sums to 1 at most."""
        seconds = float(self.seconds.max())
        return np.asarray(
            _NEARNESS[np.abs(DELAYS_S - self.delay_s).argmin()] * min(seconds / 60, 1)
        )


@dataclass(frozen=True, eq=False)
class Pool:
    """What people with the same channels show together, with each one's delay taken out.

    `total` is (channels, shapes), and `seconds` is (channels, shapes). `turn` moves the people's
    own spectra to where the shapes fit them best, which ties all delays to the textbook's latency.
    """

    total: Floats
    seconds: Floats
    turn: Spectra
    near_delays: Floats

    @classmethod
    def of(cls, shares: Sequence[Share]) -> Self:
        """Pool the shares of people with the same channels."""
        spectra = np.array([share.aligned for share in shares], np.complex128)
        seconds = np.array([share.seconds for share in shares], np.float64)
        trust = _trust(seconds)
        summed = np.einsum("pcm,pcf->cmf", trust, spectra)
        fits = ((summed * _SHAPES.conj()) @ _RECENTRING.T).real
        pooled_s = (trust * seconds[..., None]).sum(axis=0)
        precision = pooled_s + spectra.shape[1] / (_SHARED_POWER * _POWERS)
        best = np.argmax((fits**2 * (_POWERS / precision)[..., None]).sum(axis=(0, 1)))
        near_delays = np.sum([share.near_delays for share in shares], axis=0)
        return cls(fits[..., best], pooled_s, _RECENTRING[best], near_delays)

    def without(self, share: Share) -> "Prior":
        """What everyone else says about the response of the person who gave this share."""
        seconds = share.seconds.astype(np.float64)
        trust = _trust(seconds)
        total = self.total - trust * ((share.aligned * self.turn) @ _SHAPES.conj().T).real
        powers = _POWERS / len(seconds)
        others_s = (self.seconds - trust * seconds[:, None]).clip(0)
        doubt = 1 / (others_s + 1 / (_SHARED_POWER * powers))
        near = (self.near_delays - share.near_delays).clip(0)
        delays = _NEAR_PART * near / (near.sum() + 1) + (1 - _NEAR_PART) / len(DELAYS_S)
        return Prior(total * doubt, doubt + _OWN_POWER * powers, delays)


def _trust(seconds: Floats) -> Floats:
    """However long one person is heard, they show only their own response: (..., shapes)."""
    return np.asarray(1 / (1 + seconds[..., None] * _OWN_POWER * _POWERS / seconds.shape[-1]))


@dataclass(frozen=True, eq=False)
class Prior:
    """The mean and the variance of each shape's size on each channel, (channels, shapes).

    `delays` is in proportion to the chance of each of `DELAYS_S`.
    """

    mean: Floats
    variance: Floats
    delays: Floats


def fit(prior: Prior, whitened: Spectra, seconds: Floats, usable: Flags) -> tuple[Spectra, Floats]:
    """Fit several sets of data at once: `whitened` (sets, channels, len(HZ)), `seconds` likewise.

    Returns each set's decoder, of length 1 and of the same shape, and the chance of each of
    `DELAYS_S`, (sets, delays). The decoder is the mean response over all delays, by their chances.
    """
    sets, channels, _ = whitened.shape
    flat = (
        np.ascontiguousarray(whitened, np.complex64).view(np.float32).reshape(sets * channels, -1)
    )
    sizes = (flat @ _ATOMS.T).reshape(sets, -1, len(DELAYS_S))
    sizes += (prior.mean / prior.variance).astype(np.float32).reshape(-1, 1)
    variance = usable[:, None] / (seconds[..., None] + 1 / prior.variance)
    doubt = variance.astype(np.float32).reshape(sets, 1, -1)
    evidence = _TEMPER * 0.5 * (doubt @ sizes**2)[:, 0].astype(np.float64)
    chances = np.exp(evidence - evidence.max(axis=1, keepdims=True)) * prior.delays + 1e-15
    chances /= chances.sum(axis=1, keepdims=True)
    sizes *= chances.astype(np.float32)[:, None, :]
    sizes *= doubt.transpose(0, 2, 1)
    decoders = (sizes.reshape(sets * channels, -1) @ _ATOMS).astype(np.float64)
    decoders = decoders.reshape(sets, channels, -1)
    decoders /= np.linalg.norm(decoders, axis=(1, 2), keepdims=True) + 1e-30
    return decoders.view(np.complex128), chances


def undo_delay(spectra: Spectra, chances: Floats) -> Spectra:
    """Move spectra back by the delay, averaged over the chances of `DELAYS_S`."""
    return np.asarray(spectra * (chances @ _TURNS).conj())
