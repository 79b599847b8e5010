"""Keeps a detector from learning a blink that comes with the target.

Some people blink when they see what they count. A blink is many times larger than a P300, so a
detector would find it first, and then measure the eyelids and not attention.
"""

from collections.abc import Sequence

import numpy as np
import scipy

from analytics.science.array_types import Flags, Floats
from analytics.science.p300.detector import typical_size_uv
from analytics.science.p300.scalp import site

_LEAST_SDS = 4.5
# A P300 is small on the forehead and behind the ears. Elsewhere, a large one must not be a blink.
_RIM, _LEAST_ON_RIM_UV, _LEAST_UV = ("FP", "AF", "F7", "F8", "T"), 20.0, 60.0
# A false alarm costs little more than the epochs that held a blink, so little evidence is needed.
_CHANCE = 0.05


def to_leave_out(samples_uv: Floats, is_target: Flags, channels: Sequence[str]) -> Flags:
    """Return which epochs have blinks if those come with the targets, and otherwise none.

    `samples_uv` is (epochs, channels, points) in order of time. The filter spreads a blink into
    the epochs on both sides, so those go too. Any other large jolt is treated as a blink.
    """
    on_rim = [(site(name) or "").upper().startswith(_RIM) for name in channels]
    least_uv = np.where(on_rim, _LEAST_ON_RIM_UV, _LEAST_UV)
    limits_uv = np.maximum(_LEAST_SDS * typical_size_uv(samples_uv), least_uv)
    has_blink = np.asarray((np.abs(samples_uv) > limits_uv[:, None]).any(axis=(1, 2)))
    # A slow blink falls into the epoch after its target.
    if not any(_gather_in(has_blink, np.roll(is_target, later)) for later in (0, 1)):
        return np.zeros_like(has_blink)
    return np.convolve(has_blink, np.ones(3))[1:-1] > 0


def _gather_in(has_blink: Flags, some: Flags) -> bool:
    """Whether these epochs have more of the blinks than chance would give, by Fisher's test."""
    found = int(has_blink[some].sum())
    counts = len(has_blink), has_blink.sum(), some.sum()
    return found > 1 and bool(scipy.stats.hypergeom.sf(found - 1, *counts) < _CHANCE)
