"""A simulated brain's response to speech: a few waves after every rise of the loudness."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

LOUDNESS_RATE_HZ = 64
# The waves P1, N1 and P2: latency in s, width in s, and height.
_WAVES = ((0.05, 0.02, 0.6), (0.10, 0.025, -1.0), (0.19, 0.035, 0.9))
_LAGS_S = np.arange(LOUDNESS_RATE_HZ // 3) / LOUDNESS_RATE_HZ
_SHAPE = np.sum(
    [top * np.exp(-0.5 * ((_LAGS_S - at) / width) ** 2) for at, width, top in _WAVES], axis=0
)
# The ear adapts to the recent peaks, which it forgets by this factor in a second.
_ADAPTATION = 0.97
_FAINTEST = 0.003


class SpeechResponse:
    """The response to a syllable as loud as the recent peaks is about 1 high."""

    def __init__(self, delay_s: float) -> None:
        self.delay_s = delay_s
        self._peak, self._last = _FAINTEST, np.nan
        self._pieces: list[tuple[Floats, Floats]] = []

    def add(self, first_s: float, loudness: ArrayLike, strength: float) -> None:
        """Respond to the next piece of loudness, (n,), whose first value is at `first_s`."""
        values = np.asarray(loudness, dtype=np.float64)
        if not len(values):
            return
        faded = self._peak * _ADAPTATION ** (len(values) / LOUDNESS_RATE_HZ)
        self._peak = max(faded, np.nan_to_num(values).max(), _FAINTEST)
        heard = np.sqrt(np.append(self._last, values) / self._peak)
        self._last = values[-1]
        response = np.convolve(np.nan_to_num(np.diff(heard)).clip(0), _SHAPE)
        # It starts and ends at 0, so that pieces add up to the response to the whole.
        times_s = first_s + self.delay_s + np.arange(-1, len(response) + 1) / LOUDNESS_RATE_HZ
        self._pieces.append((times_s, strength * np.pad(response, 1)))

    def at(self, times_s: Floats) -> Floats:
        """Return the response at these rising times, (n,), and forget what lies before them."""
        total = np.zeros(len(times_s))
        for own_s, response in self._pieces:
            part = slice(*np.searchsorted(times_s, [own_s[0], own_s[-1]]))
            total[part] += np.interp(times_s[part], own_s, response)
        self._pieces = [piece for piece in self._pieces if (piece[0][-1] > times_s[-1:]).all()]
        return total
