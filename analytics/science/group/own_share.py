"""The part of the targets that one person attended to, over a whole meeting."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from analytics.science.group.stretch import MeanShare

_PARTS = (np.arange(100) + 0.5) / 100
# One person's calibration is off in the same way at every target, so that error never averages out.
_CALIBRATION_REACH = 0.2


def own_share(llr: ArrayLike) -> MeanShare:
    """Return the part (0 to 1) and a rough 90% range, from each target's LLR, as (targets,)."""
    ratios = np.asarray(llr, dtype=np.float64)[:, None]
    likelihood = np.logaddexp(np.log1p(-_PARTS), np.log(_PARTS) + ratios).sum(axis=0)
    low, share, high = _PARTS[
        np.searchsorted(scipy.special.softmax(likelihood).cumsum(), [0.05, 0.5, 0.95])
    ]
    down, up = np.hypot([share - low, high - share], _CALIBRATION_REACH)
    return MeanShare(float(share), max(float(share - down), 0.0), min(float(share + up), 1.0))
