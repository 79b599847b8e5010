"""How far back the gauge looks: until its figure is precise enough, but not past a change."""

import math
from collections.abc import Sequence

import numpy as np

from analytics.science.speech.group import GroupStep
from analytics.science.speech.steps import STEP_S

SHORTEST_WINDOW_S, LONGEST_WINDOW_S = 30, 240
_SMALL_GROUPS_WINDOW_S = 120
# Less noise than this would gain little, because the baseline's own error is as large.
_WANTED_SD = 0.055
# The window stops at a change of this many standard errors, and at a break in the talk this long.
_CHANGE_Z = 3.0
_LONGEST_BREAK_S = 30


def least_window_s(people: int) -> int:
    """30 s for twenty people or more, 50 s for twelve, and 120 s for five."""
    wanted_s = STEP_S * math.ceil(600 / max(people, 1) / STEP_S)
    return min(max(wanted_s, SHORTEST_WINDOW_S), _SMALL_GROUPS_WINDOW_S)


def window_start_s(steps: Sequence[GroupStep]) -> float:
    """Where the window begins that ends with these steps. They are in order, and all have sums."""
    rows = [(step.start_s, step.total, step.seconds, step.noise, step.expected) for step in steps]
    starts_s, *columns = np.array(rows[::-1]).T
    # Entry k of each sum is over the newest k + 1 steps.
    total, seconds, noise, expected = np.cumsum(columns, axis=1)
    is_precise = np.sqrt(noise) <= _WANTED_SD * expected
    follows_break = np.diff(starts_s, append=-np.inf) < -_LONGEST_BREAK_S
    oldest = int(np.argmax(is_precise | follows_break))
    while oldest:
        new, new_s, new_noise = (sums[:oldest] for sums in (total, seconds, noise))
        old, old_s, old_noise = (sums[oldest] - sums[:oldest] for sums in (total, seconds, noise))
        z = np.abs(new / new_s - old / old_s) / np.sqrt(new_noise / new_s**2 + old_noise / old_s**2)
        if z.max() < _CHANGE_Z:
            break
        oldest = int(z.argmax())
    return float(starts_s[oldest])
