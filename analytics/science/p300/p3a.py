"""The P3a: a response that a rare tone can evoke in someone who ignores it.

A person's ignore block measures theirs. A newcomer has none, so a meeting in which they ignore the
tones would teach their detector to look for their P3a. Whatever may be one is therefore left out.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np
import scipy

from analytics.science.array_types import Floats
from analytics.science.p300.epochs import filter_wave
from analytics.science.p300.response import SCORED
from analytics.science.p300.scalp import position, site

_LATENCIES_S = (0.22, 0.24, 0.26, 0.28, 0.30, 0.32, 0.34)
_WIDTHS_S = (0.03, 0.06)
# The wave is largest somewhere from Fz to Cz. Its spread is an SD, on a head of radius 1.
_CENTRES, _SPREADS = ("Fz", "Cz"), (0.35, 0.8)
# A headset with no sensor this near to Cz, such as a Muse, has its reference on the forehead.
_NEAR_CZ = 0.6


def p3a_waves(channels: tuple[str, ...], scale_uv: Floats) -> Floats:
    """Return the P3as to allow for, each of 1 µV, as rows of flat epochs in units of `scale_uv`."""
    waves = _waves_uv(channels) / scale_uv[:, None]
    return waves.reshape(len(waves), -1)


@lru_cache(maxsize=32)
def _waves_uv(channels: tuple[str, ...]) -> Floats:
    in_time = [bump(*shape)[SCORED] for shape in product(_LATENCIES_S, _WIDTHS_S)]
    on_scalp = [_scalp_pattern(channels, *shape) for shape in product(_CENTRES, _SPREADS)]
    return np.array([np.outer(*parts) for parts in product(on_scalp, in_time)])


def bump(latency_s: float, width_s: float) -> Floats:
    """Return the epoch (len(TIMES_S),) of a Gaussian wave that was 1 high before the filter."""
    return filter_wave(lambda times_s: np.exp(-0.5 * ((times_s - latency_s) / width_s) ** 2))


def _scalp_pattern(channels: Sequence[str], centre: str, spread: float) -> Floats:
    """Return how much (channels,) each channel sees of a wave that is 1 at `centre`.

    A channel whose name gives no place may be anywhere, so it is taken to be at the centre.
    """
    places = np.array([position(site(name) or centre) for name in (*channels, "Fpz")])
    seen = np.exp(-0.5 * ((places - position(centre)) ** 2).sum(axis=1) / spread**2)
    has_forehead_reference = np.linalg.norm(places, axis=1).min() > _NEAR_CZ
    return np.asarray(seen[:-1] - has_forehead_reference * seen[-1])


def nearest_sums(waves: Floats, responses: Floats, upper: Floats) -> Floats:
    """Return the sum of `waves`, with no negative sizes, that is nearest to each response.

    All are rows of flat epochs, and `upper` is the Cholesky factor of the noise. The discriminant
    for what is left of a response is the best among those whose output no wave raises.
    """
    white_waves, white_responses = (
        scipy.linalg.solve_triangular(upper, rows.T, trans="T") for rows in (waves, responses)
    )
    sizes = [scipy.optimize.nnls(white_waves, response)[0] for response in white_responses.T]
    return np.asarray(sizes @ waves)
