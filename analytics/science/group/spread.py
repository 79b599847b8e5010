"""A picture of how sure a figure is, drawn from the figure alone.

The true posterior is never stored or sent. Over whole counts it is a polynomial whose roots are the
people's likelihood ratios. This one holds nothing that the share and its range do not.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from analytics.science.array_types import Floats
from analytics.science.group.filter_state import REACH_SD

BINS = 10
_EDGES = np.linspace(0.0, 1.0, BINS + 1)[1:-1]
_LEAST_REACH = 0.005


def share_spread(share: ArrayLike, low: ArrayLike, high: ArrayLike) -> Floats:
    """Return the chance (..., BINS) of each tenth of the scale, for figures of shape (...).

    Each side of the share is half of a normal distribution, with 5% beyond that end of the range.
    """
    middle, lowest, highest = (
        np.asarray(v, dtype=np.float64)[..., None] for v in (share, low, high)
    )
    reach = np.where(middle > _EDGES, middle - lowest, highest - middle).clip(_LEAST_REACH)
    below = scipy.special.ndtr(REACH_SD * (_EDGES - middle) / reach)
    return np.asarray(np.diff(below, prepend=0.0, append=1.0))
