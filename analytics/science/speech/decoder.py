"""A person's response to speech and their sound delay, from their own past and from other people.

In whitened EEG, a response is a sum of a few shapes on each channel. It is the response of everyone
with those channels, plus a part that is the person's own. Both are normal, so each delay has a
likelihood and a best response in closed form. This is ridge regression towards the others' mean.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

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


@cache
def _shapes() -> tuple[Spectra, Floats]:
    """The shapes of a response, (shapes, len(HZ)), and the part of its power that each holds."""
    textbook = sum(top * np.exp(-0.5 * ((LAGS_S - at) / width) ** 2) for at, width, top in _WAVES)
    reach = np.interp(LAGS_S, [-0.09, -0.03, 0.3, 0.5], [0, 1, 1, 0])
    parts = [to_spectrum(np.atleast_2d(textbook)), to_spectrum(np.diag(reach))]
    weights = np.sqrt([_TEXTBOOK_PART, 1 - _TEXTBOOK_PART])
    examples = np.vstack([w * p / np.linalg.norm(p) for w, p in zip(weights, parts, strict=True)])
    _, sizes, shapes = np.linalg.svd(examples.view(np.float64), full_matrices=False)
    return shapes[:_SHAPE_COUNT].copy().view(np.complex128), sizes[:_SHAPE_COUNT] ** 2


@cache
def _atoms() -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Every shape at every delay, with real and imaginary parts side by side, and the transpose."""
    atoms = (_shapes()[0][:, None, :] * _TURNS).astype(np.complex64).view(np.float32)
    rows = atoms.reshape(-1, atoms.shape[-1])
    return rows, rows.T.copy()


_TURNS = later_by(DELAYS_S)
_NEARNESS = np.exp(-0.5 * ((DELAYS_S[:, None] - DELAYS_S) / _NEAR_S) ** 2)
_NEARNESS /= _NEARNESS.sum(axis=1, keepdims=True)
_RECENTRING = later_by(np.arange(-24, 25) / 64)


@dataclass(frozen=True, eq=False)
class Shares:
    """What some people with the same channels give to a pool.

    `aligned` is their whitened cross-spectrum with their delay taken out, (people, channels,
    len(HZ)), and `seconds` is the speech behind it, (people, channels).
    """

    aligned: NDArray[np.complexfloating]
    seconds: Floats
    delays_s: Floats

    @property
    def near_delays(self) -> Floats:
        """Where another person's delay is likely to be, over `DELAYS_S`. It sums to 1 at most."""
        nearest = np.abs(DELAYS_S - self.delays_s[:, None]).argmin(axis=1)
        weights = (self.seconds.max(axis=1, keepdims=True) / 60).clip(max=1)
        return np.asarray(_NEARNESS[nearest] * weights)


class Pool(NamedTuple):
    """What people with the same channels show together, with each one's delay taken out.

    Every field is a sum over people. `spectra` is (channels, shapes, len(HZ)), and `seconds` is
    (channels, shapes).
    """

    spectra: Spectra
    seconds: Floats
    near_delays: Floats

    @classmethod
    def of(cls, shares: Shares) -> Self:
        trust = _trust(shares.seconds)
        aligned = shares.aligned.astype(np.complex128).view(np.float64)
        spectra = (trust.transpose(1, 2, 0) @ aligned.swapaxes(0, 1)).view(np.complex128)
        seconds = (trust * shares.seconds[..., None]).sum(axis=0)
        return cls(spectra, seconds, shares.near_delays.sum(axis=0))

    def without(self, shares: Shares) -> "Prior":
        """What everyone else says about the response of each person who gave these shares."""
        shapes, parts = _shapes()
        powers, trust = parts / len(self.seconds), _trust(shares.seconds)
        # The turn at which the shapes fit best ties all delays to the textbook's latency.
        fits = ((self.spectra * shapes.conj()) @ _RECENTRING.T).real
        precision = self.seconds + 1 / (_SHARED_POWER * powers)
        best = np.argmax((fits**2 * (parts / precision)[..., None]).sum(axis=(0, 1)))
        own = trust * ((shares.aligned * _RECENTRING[best]) @ shapes.conj().T).real
        others_s = (self.seconds - trust * shares.seconds[..., None]).clip(0)
        doubt = 1 / (others_s + 1 / (_SHARED_POWER * powers))
        near = (self.near_delays - shares.near_delays).clip(0)
        near *= _NEAR_PART / (near.sum(axis=1, keepdims=True) + 1)
        delays = near + (1 - _NEAR_PART) / len(DELAYS_S)
        return Prior((fits[..., best] - own) * doubt, doubt + _OWN_POWER * powers, delays)


def _trust(seconds: Floats) -> Floats:
    """However long one person is heard, they show only their own response: (..., shapes)."""
    _, parts = _shapes()
    return np.asarray(1 / (1 + seconds[..., None] * _OWN_POWER * parts / seconds.shape[-1]))


@dataclass(frozen=True, eq=False)
class Prior:
    """The mean and the variance of each shape's size, (people, channels, shapes).

    `delays` is in proportion to the chance of each of `DELAYS_S`.
    """

    mean: Floats
    variance: Floats
    delays: Floats


class Fit(NamedTuple):
    """`chances` are those of `DELAYS_S`, (people, sets, delays).

    `sizes`, times `doubt`, is the best size of each channel's shapes at each of those delays.
    """

    chances: Floats
    sizes: NDArray[np.float32]
    doubt: NDArray[np.float32]

    def decoders(self) -> Spectra:
        """The mean response over all delays, of length 1: (people, sets, channels, len(HZ))."""
        (people, sets, _), (atoms, _) = self.chances.shape, _atoms()
        weighted = self.sizes * self.chances.astype(np.float32)[..., None, :]
        weighted *= self.doubt.mT
        decoders = (weighted.reshape(people, -1, len(atoms)) @ atoms).astype(np.float64)
        decoders = decoders.reshape(people, sets, -1, atoms.shape[1])
        decoders /= np.linalg.norm(decoders, axis=(2, 3), keepdims=True) + 1e-30
        return decoders.view(np.complex128)


def fit(prior: Prior, whitened: Spectra, seconds: Floats, usable: Flags) -> Fit:
    """Fit several sets of each person's data: `whitened` is (people, sets, channels, len(HZ))."""
    people, sets, channels, _ = whitened.shape
    flat = whitened.astype(np.complex64).view(np.float32).reshape(people, sets * channels, -1)
    sizes = (flat @ _atoms()[1]).reshape(people, sets, -1, len(DELAYS_S))
    sizes += (prior.mean / prior.variance).astype(np.float32).reshape(people, 1, -1, 1)
    variance = usable[:, None, :, None] / (seconds[..., None] + 1 / prior.variance[:, None])
    doubt = variance.astype(np.float32).reshape(people, sets, 1, -1)
    evidence = _TEMPER * 0.5 * (doubt @ sizes**2)[:, :, 0].astype(np.float64)
    chances = np.exp(evidence - evidence.max(axis=2, keepdims=True)) * prior.delays[:, None] + 1e-15
    return Fit(chances / chances.sum(axis=2, keepdims=True), np.asarray(sizes), doubt)


def undo_delay(spectra: Spectra, chances: Floats) -> Spectra:
    """Move each person's spectra back by their delay, averaged over the chances of `DELAYS_S`."""
    return np.asarray(spectra * (chances[:, None] @ _TURNS).conj())
