"""Finds where one stretch of loudness, or of captions, lies in another."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy

from analytics.science.array_types import Floats

RATE_HZ = 16
# Changes that are slower than this come from the microphone or the speaker, and not the words.
_SLOWEST_S = 4
# Sound is taken to be silence this far below its loud parts.
_QUIET = 0.03
# The best place stands this far above chance, and this much above any other place.
_LEAST_Z, _LEAST_LEAD = 4.5, 1.2
_SAME_PLACE_S = 2
# Even a caption that follows at once usually begins after a short pause.
_BREATH_S = 0.2


class Match(NamedTuple):
    """The part begins `offset_s` into the whole. `correlation` is over the part's length.

    The place `is_clear` if it is beyond chance, and no other is nearly as good.
    """

    offset_s: float = 0.0
    correlation: float = 0.0
    is_clear: bool = False


def of_loudness(values: Floats, rate_hz: int) -> Floats:
    """Return the pattern to match. `values` is NaN where nothing was measured."""
    step = rate_hz // RATE_HZ
    power = (values[: len(values) // step * step].reshape(-1, step) ** 2).mean(axis=1)
    if not np.nansum(power):
        return np.zeros(len(power))
    return _quick_part(np.log(power + _QUIET**2 * np.percentile(power[power > 0], 90)))


def of_captions(spans_s: Iterable[tuple[float, float]]) -> Floats:
    """Return the pattern of speech and pauses that captions with these times suggest."""
    spans = [
        (round(RATE_HZ * (a + _BREATH_S / 2)), round(RATE_HZ * (b - _BREATH_S / 2)))
        for a, b in spans_s
    ]
    is_spoken = np.zeros(max(stop for _, stop in spans) + RATE_HZ)
    for first, stop in spans:
        is_spoken[first : max(stop, 0)] = 1
    return _quick_part(is_spoken)


def find(part: Floats, whole: Floats) -> Match:
    """Return the place at which one pattern fits best into another."""
    if not (part.any() and whole.any()):
        return Match()
    products = scipy.signal.correlate(whole, part, method="fft")
    # The size that the products would have by chance, which is less where little overlaps.
    chance = scipy.signal.correlate(whole**2, part**2, method="fft")
    is_judged = chance > 0.05 * chance.max()
    z = is_judged * products / np.sqrt(chance.clip(1e-12))
    best = int(z.argmax())
    others = z[is_judged & (np.abs(np.arange(len(z)) - best) > _SAME_PLACE_S * RATE_HZ)]
    is_clear = others.size and z[best] > max(_LEAST_Z * others.std(), _LEAST_LEAD * others.max())
    first = best - len(part) + 1
    met = whole[max(first, 0) : first + len(part)]
    correlation = products[best] / np.sqrt((part @ part) * (met @ met) + 1e-12)
    return Match(first / RATE_HZ, float(correlation), bool(is_clear))


def _quick_part(values: Floats) -> Floats:
    is_known, size = np.isfinite(values), _SLOWEST_S * RATE_HZ
    known = np.where(is_known, values, 0.0)
    total, count = (scipy.ndimage.uniform_filter1d(a, size) for a in (known, is_known * 1.0))
    return np.where(is_known, known - total / count.clip(1e-9), 0.0).round(9)
