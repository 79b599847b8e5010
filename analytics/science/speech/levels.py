"""The group's level against its own baseline, with its range and its state, over any period."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum

from analytics.science.speech.group import GroupStep
from analytics.science.speech.steps import STEP_S, steps_between

HIGHEST_LEVEL = 3.0
# The EEG still tracks a voice that people hear and ignore, at about this level.
HEARING_ONLY_LEVEL = 0.3
SHORTEST_BASELINE_S = 30.0
SHORTEST_WINDOW_S, LONGEST_WINDOW_S = 30, 120
_Z_90 = 1.645
# A baseline must stand this many standard errors above 0 for anything to be measured against it.
# The opening needs more, because it is scored again at every step.
_LEAST_MARKED_Z, _LEAST_OPENING_Z = 2.0, 3.5
# Some passages are tracked better than others, by everyone. This is the relative variance of that
# in one step, and the part of it that does not average out.
_PASSAGE_VARIANCE, _LASTING_VARIANCE = 0.3**2, 0.05**2


class State(StrEnum):
    LEARNING = "learning"
    SILENT = "silent"
    TOO_FEW = "too_few"
    NO_TRACKING = "no_tracking"
    SOUND_CHANGED = "sound_changed"
    MEASURED = "measured"


@dataclass(frozen=True)
class Baseline:
    """A stretch that stands for level 1, in place of the opening."""

    start_s: float
    end_s: float


@dataclass(frozen=True)
class Reading:
    """The group from `start_s` to `end_s`. The figures are None unless the state is MEASURED.

    `level` is 1 for following as in the baseline and 0 for none, and `low` to `high` is its 90%
    range. All three lie between 0 and `HIGHEST_LEVEL`. `people` is how many were heard at the end.
    """

    start_s: float
    end_s: float
    state: State
    people: int = 0
    level: float | None = None
    low: float | None = None
    high: float | None = None


def window_s(people: int) -> int:
    """The gauge's window: 30 s for twenty people or more, 50 s for twelve, and 120 s for five."""
    wanted_s = STEP_S * math.ceil(600 / max(people, 1) / STEP_S)
    return min(max(wanted_s, SHORTEST_WINDOW_S), LONGEST_WINDOW_S)


def read_now(steps: Sequence[GroupStep], baseline: Baseline | None = None) -> Reading:
    """What the gauge shows after the last of `steps`, which are in order and not empty.

    They must reach back over `LONGEST_WINDOW_S`, and hold a marked baseline's steps as well.
    """
    end_s = steps[-1].end_s
    # A pause for breath, or one step with too few, does not take the figure away.
    last = _within(steps, end_s - 2 * STEP_S, end_s)
    people = next((step.heard for step in reversed(last) if step.is_speech), 0)
    start_s = max(0.0, end_s - window_s(max(step.people for step in last) or people))
    if not any(step.people for step in last):
        return Reading(start_s, end_s, _why_empty(last), people)
    return read_between(steps, start_s, end_s, baseline, least_s=SHORTEST_WINDOW_S / 2)


def read_between(
    steps: Sequence[GroupStep],
    start_s: float,
    end_s: float,
    baseline: Baseline | None = None,
    least_s: float = STEP_S,
) -> Reading:
    """The level over a period, from at least `least_s` of it that have a figure.

    Against the opening it uses no later step. Against a marked baseline it uses that one's steps,
    wherever they lie, and is LEARNING until `steps` reach the baseline's end.
    """
    period = _within(steps, start_s, end_s)
    people = next((step.heard for step in reversed(period) if step.is_speech), 0)
    summed = [step for step in period if step.people]
    if not summed:
        return Reading(start_s, end_s, _why_empty(period), people)
    marked = []
    if baseline:
        marked = [step for step in _within(steps, baseline.start_s, baseline.end_s) if step.people]
        is_ready = steps[-1].end_s + STEP_S > baseline.end_s
    else:
        summed = [step for step in summed if not step.opening_left_s]
        is_ready = True
    if not is_ready or len(summed) * STEP_S < least_s:
        return Reading(start_s, end_s, State.LEARNING, people)

    expected, doubt = _against_marked(summed, marked) if baseline else _against_opening(summed)
    is_tracking = any(step.is_tracking for step in (summed[-1], *marked[-1:]))
    if not is_tracking or doubt > 1 / (_LEAST_MARKED_Z if baseline else _LEAST_OPENING_Z) ** 2:
        return Reading(start_s, end_s, State.NO_TRACKING, people)
    level = sum(step.total for step in summed) / expected
    noise = sum(step.noise for step in summed) / expected**2
    doubt += _PASSAGE_VARIANCE / len(summed) + _LASTING_VARIANCE
    figures = (min(max(value, 0.0), HIGHEST_LEVEL) for value in _with_range(level, noise, doubt))
    return Reading(start_s, end_s, State.MEASURED, people, *figures)


def _within(steps: Iterable[GroupStep], start_s: float, end_s: float) -> list[GroupStep]:
    wanted = steps_between(start_s, end_s)
    return [step for step in steps if step.step in wanted]


def _why_empty(period: Sequence[GroupStep]) -> State:
    if any(step.is_enough for step in period):
        return State.LEARNING
    return State.TOO_FEW if any(step.is_speech for step in period) else State.SILENT


def _against_opening(period: Sequence[GroupStep]) -> tuple[float, float]:
    """The total that level 1 would give, and its relative variance."""
    expected = sum(step.expected for step in period)
    # Every step rests on the same opening, so their errors add up and do not average out.
    error = sum(step.expected_error for step in period)
    return expected, (error / expected) ** 2 if expected > 0 else math.inf


def _against_marked(
    period: Sequence[GroupStep], marked: Sequence[GroupStep]
) -> tuple[float, float]:
    """The same for a marked baseline."""
    total = sum(step.total for step in marked)
    if total <= 0:
        return 0.0, math.inf
    doubt = sum(step.noise for step in marked) / total**2 + _PASSAGE_VARIANCE / len(marked)
    (now, doubt_now), (then, doubt_then) = _against_opening(period), _against_opening(marked)
    # What each expects of the opening allows for better decoders, and for other people.
    if max(doubt_now, doubt_then) > 1 / _LEAST_OPENING_Z**2:
        now, then = (sum(step.seconds for step in part) for part in (period, marked))
    return total * now / then, doubt


def _with_range(level: float, noise: float, doubt: float) -> tuple[float, float, float]:
    """Fieller's range for a ratio: every L with (level - L)² ≤ z² (noise + L² doubt)."""
    room = max(1 - _Z_90**2 * doubt, 1e-6)
    half = _Z_90 * math.sqrt(noise * room + level**2 * doubt)
    low, high = (level - half) / room, (level + half) / room
    # A level below 0 is noise. It is shown as 0, with no less doubt than a level of 0 has.
    return level, low, max(high, _Z_90 * math.sqrt(noise / room))
