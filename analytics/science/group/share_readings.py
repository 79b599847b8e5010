"""A group's published shares as independent readings, for looking back at a meeting."""

import numpy as np
import scipy

from analytics.science.array_types import Floats
from analytics.science.group.filter_state import REACH_SD
from analytics.science.hindsight import Readings

# The gauge keeps its earlier figure for about this long after a change.
_LAG_S = 9.0
# A probe stands for at most this long before it, and faster probes tell no more in that time.
_USUAL_INTERVAL_S = 5.0
# With its lag taken out, a figure is this much noisier than its range says.
_NOISIER = 1.5
# A range widens at a change, so the error is read from this many figures around each one.
_AROUND = 25
_LEAST_SD = 0.01


def of_probes(onsets_s: Floats, share: Floats, low: Floats, high: Floats) -> Readings:
    """Undo the gauge's lag. Each array is (probes,), and holds only probes that have a figure."""
    apart_s = np.diff(onsets_s, prepend=-np.inf).clip(0.1)
    kept = np.exp(-apart_s.clip(_USUAL_INTERVAL_S / 2) / _LAG_S)
    span_s = apart_s.clip(max=_USUAL_INTERVAL_S)
    sd = _NOISIER * usual(_sd(share, low, high)) * np.sqrt(_USUAL_INTERVAL_S / usual(span_s))
    values = (share - kept * np.roll(share, 1)) / (1 - kept)
    return Readings((onsets_s - span_s).clip(0), onsets_s, values, sd)


def of_checks(from_s: Floats, to_s: Floats, share: Floats, low: Floats, high: Floats) -> Readings:
    """Each check is a reading already. Neighbours may form one stretch, however far apart."""
    return Readings(from_s, to_s, share, _sd(share, low, high), 1.0, 0.0, np.inf)


def usual(values: Floats) -> Floats:
    """Return the median around each value."""
    return np.asarray(scipy.ndimage.median_filter(values, min(_AROUND, len(values)) or 1))


def _sd(share: Floats, low: Floats, high: Floats) -> Floats:
    """Doubt about the gain stretches a range upwards, and is the same all through a meeting."""
    reach = np.where(low > 0, share - low, np.maximum(share, high - share))
    return np.asarray((reach / REACH_SD).clip(_LEAST_SD))
