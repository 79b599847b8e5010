"""The splice of a share, which unlike other figures has two ends."""

import numpy as np

from analytics.science.splice import Splice, Step

NO_SPLICE = Splice(tolerance=0.035)
# One person's attention, which is 0 or 1, lies about this far from the group's share.
PERSON_SD = 0.5
# A step is whole within this distance of its own share, and gone this close to an end.
_NEAR, _END = 0.15, 0.05
_SHORTEST_TAPER = 0.1


def shift_at(splice: Splice, share: float) -> float:
    """Return what to add to this share.

    A host can tell when nearly everyone attends, or nobody does, and could then read the offset
    from the figure. So each step tapers off as the share moves towards an end.
    """
    return sum(step.remaining * step.size * _taper(share, step.at) for step in splice.steps)


def spliced(
    splice: Splice, before: float, after: float, people: int, among: int, crowd: float
) -> Splice:
    """Return the splice that hides how `people` moved the share, `among` so many in all."""
    size = before + shift_at(splice, before) - after - shift_at(splice, after)
    return splice.hiding(Step(size, PERSON_SD / among, people, at=after), crowd)


def _taper(share: float, at: float) -> float:
    low, high = at - _NEAR, at + _NEAR
    corners = min(_END, low - _SHORTEST_TAPER), low, high, max(1 - _END, high + _SHORTEST_TAPER)
    return float(np.interp(share, corners, (0, 1, 1, 0)))
