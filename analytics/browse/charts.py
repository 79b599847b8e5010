"""What the pages' charts are given."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analytics.figures import history
from analytics.figures.versions import Figures
from analytics.summary.periods import timeline_end_s


def listed(values: ArrayLike, digits: int = 3) -> Any:
    """Nested lists for JSON, which has null where an array has NaN."""
    rounded = np.asarray(values, dtype=np.float64).round(digits)
    return np.where(np.isfinite(rounded), rounded.astype(object), np.array(None)).tolist()


def timeline(shown: Figures) -> dict[str, Any]:
    session = shown.session
    points = shown.shares.points
    return {
        "measure": session.measure,
        "are_checks": session.has_checks,
        "points": [point.model_dump(exclude_none=True) for point in points],
        "marks": [label.model_dump() for label in history.labels(session)],
        "afterwards": listed(shown.shares.hindsight),
        "to_s": timeline_end_s(session, points),
    }
