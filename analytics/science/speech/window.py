"""How far back the gauge looks: as far as the group has followed alike, within limits."""

import math
from collections.abc import Sequence

import numpy as np

from analytics.science.speech.group import GroupStep
from analytics.science.speech.steps import STEP_S

SHORTEST_WINDOW_S, LONGEST_WINDOW_S = 30, 240
_SMALL_GROUPS_WINDOW_S = 120
# The window stops at a change of this many standard errors, and at a break in the talk this long.
_CHANGE_Z = 3.0
_LONGEST_BREAK_S = 30


def least_window_s(people: int) -> int:
    """30 s for twenty people or more, 50 s for twelve, and 120 s for five."""
    wanted_s = STEP_S * math.ceil(600 / max(people, 1) / STEP_S)
    return min(max(wanted_s, SHORTEST_WINDOW_S), _SMALL_GROUPS_WINDOW_S)


def steady_since_s(steps: Sequence[GroupStep]) -> float:
    """The start of the steps since the last clear change. They are in order, and all have sums."""
    breaks = np.flatnonzero(np.diff([step.start_s for step in steps]) > _LONGEST_BREAK_S)
    steps = steps[breaks[-1] + 1 :] if len(breaks) else steps
    while len(steps) > 1:
        sums = np.cumsum([(step.total, step.seconds, step.noise) for step in steps], axis=0)
        (total, seconds, noise), (later, later_s, later_noise) = (
            sums[:-1].T,
            (sums[-1] - sums[:-1]).T,
        )
        sd = np.sqrt(noise / seconds**2 + later_noise / later_s**2)
        z = np.abs(total / seconds - later / later_s) / sd
        if z.max() < _CHANGE_Z:
            break
        steps = steps[int(z.argmax()) + 1 :]
    return steps[0].start_s
