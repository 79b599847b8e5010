"""Filtered noise for the simulator. It uses NumPy alone, as the bridge comes without SciPy."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# Numerator and denominator in powers of 1/z. The denominator starts with 1 and has distinct roots.
Filter = tuple[Floats, Floats]

# How many samples one matrix product filters.
STEP = 64


def pink_filter(rate_hz: float) -> Filter:
    """Poles and zeros that alternate by octaves make power fall as 1/f."""
    poles = np.exp(-2 * np.pi * np.array([0.5, 2, 8, 32]) / rate_hz)
    return np.poly(poles[:3] ** 2).astype(float), np.poly(poles).astype(float)


def peak_filter(centre_hz: float, quality: float, rate_hz: float) -> Filter:
    """A second-order resonator whose band is `centre_hz / quality` wide."""
    angle = 2 * math.pi * centre_hz / rate_hz
    gain = 1 / (1 + math.tan(angle / quality / 2))
    return np.array([1.0, 0, -1]), np.array([1, -2 * gain * math.cos(angle), 2 * gain - 1])


class Noise:
    """Filtered white noise of unit variance, the same however it is cut into blocks.

    The filter's response to an impulse is a sum of decaying modes, one for each pole. So a block
    is the convolution of its own input, plus what remains of each mode from earlier blocks.
    """

    def __init__(self, rng: np.random.Generator, shape: Filter, columns: int) -> None:
        b, a = shape
        b, poles = np.pad(b, (0, len(a) - len(b))), np.roots(a)
        residues = np.polyval(b, poles) / np.polyval(np.polyder(a), poles)
        powers = np.vander(poles, 8191, increasing=True).T
        response = np.append(b[0], (powers @ residues).real)
        scale = 1 / np.linalg.norm(response)
        lags = np.subtract.outer(np.arange(STEP), np.arange(STEP))
        self._convolution = scale * np.tril(response[lags])
        self._powers = powers[: STEP + 1].copy()
        self._decays = scale * residues * powers[:STEP]
        self._modes = np.zeros((len(poles), columns), poles.dtype)
        self._rng = rng

    def next(self, count: int) -> Floats:
        """The next `count` samples, of shape (count, columns)."""
        noise = self._rng.standard_normal((count, self._modes.shape[1]))
        for start in range(0, count, STEP):
            part = noise[start : start + STEP]
            size = len(part)
            earlier = (self._decays[:size] @ self._modes).real
            added = self._powers[size - 1 :: -1].T @ part
            self._modes = self._powers[size, :, None] * self._modes + added
            part[:] = self._convolution[:size, :size] @ part + earlier
        return noise
