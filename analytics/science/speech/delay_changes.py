"""Noticing that one person's delay has changed, as it does when their software reconnects.

The response then shows at another shift of the speech. Each shift has odds, which grow when it
explains a step better than either following at the known delay or not following at all.
"""

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.speech.decoder import DELAYS_S
from analytics.science.speech.steps import LOUDNESS_RATE_HZ

SHIFTS = np.array([shift for shift in range(-96, 97) if abs(shift) > 1])
_SHIFTS_S, _NONE_AND_SHIFTS = SHIFTS / LOUDNESS_RATE_HZ, np.r_[0, SHIFTS]
# A delay changes about once in a quarter of an hour, and more often by a little than by a lot.
_CHANCES = np.exp(-np.abs(_SHIFTS_S) / 0.5)
_CHANCES *= 0.005 / _CHANCES.sum()
_CONVINCING_ODDS = 40.0
# The chance of not following in a step, for somebody whose delay has changed.
_LAPSES = 0.15


def updated_odds(odds: Floats, z: Floats, expected_z: Floats, drifting: Floats) -> Floats:
    """The odds of `SHIFTS` after a step. The first axis of every array is people.

    `z` is the decoder's output at every shift in units of its noise, and `expected_z` is what
    following would give. `drifting` is the chance of not following.
    """
    size, drifting = expected_z[:, None], drifting.clip(2 * _LAPSES)[:, None]
    ratios = np.exp((size * z[:, _NONE_AND_SHIFTS] - size**2 / 2).clip(-20, 20))
    unchanged = drifting + (1 - drifting) * ratios[:, :1]
    changed = _LAPSES + (1 - _LAPSES) * ratios[:, 1:]
    return np.asarray(((odds + _CHANCES) * changed / unchanged).clip(0, 1e9))


def odds_after(shifts_s: Floats) -> Floats:
    """The odds just after a change. It may have been a mistake, so the way back is kept short."""
    return np.asarray(np.isclose(_SHIFTS_S, -shifts_s[:, None]), np.float64)


def found_shifts_s(odds: Floats, delays_s: Floats) -> Floats:
    """By how much each person's delay has changed, or 0."""
    new_s = delays_s[:, None] + _SHIFTS_S
    possible = odds * ((DELAYS_S[0] <= new_s) & (new_s <= DELAYS_S[-1]))
    best = possible.argmax(axis=1)
    is_near = np.abs(np.arange(len(SHIFTS)) - best[:, None]) <= 1
    return np.where((possible * is_near).sum(axis=1) > _CONVINCING_ODDS, _SHIFTS_S[best], 0.0)
