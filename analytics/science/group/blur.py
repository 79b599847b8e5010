"""The offset that keeps a host from subtracting the figures of two talks.

Two talks may have the same audience but for one person. No splice can join them, since an audience
may split and merge in any way. So each talk has a secret offset, a little larger than one person.
"""

import math

import numpy as np
from numpy.typing import NDArray

# The least that keeps a host’s best guess under the bound in docs/privacy.md.
SIZE_IN_PEOPLE = 1.5
# A host can tell when nearly everyone attends, or nobody does, and could then read the offset.
_TAPER = (0.0, 0.2, 0.8, 1.0), (0, 1, 1, 0)


def blur_at(keys: NDArray[np.integer], share: float) -> tuple[float, float]:
    """Return what to add to the share of these people, and the expected size of that.

    `keys` are random 64-bit numbers that no host sees. A person keeps theirs through one talk, so
    the offset cannot be averaged away over its checks.
    """
    if not len(keys) or math.isnan(share):
        return 0.0, 0.0
    normal = (keys / 2.0**64 - 0.5).sum() * math.sqrt(12 / len(keys))
    sd = SIZE_IN_PEOPLE / len(keys)
    return float(normal * sd * np.interp(share, *_TAPER)), sd
