"""The group's level against its own baseline, with its range and its state, over any period."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import fmean
from typing import Literal, NamedTuple

from analytics.science.speech.group import GroupStep
from analytics.science.speech.steps import STEP_S, steps_between
from analytics.science.speech.window import (
    LONGEST_WINDOW_S,
    SHORTEST_WINDOW_S,
    least_window_s,
    window_start_s,
)

HIGHEST_LEVEL = 3.0
# The EEG still tracks a voice that people hear and ignore, at about this level.
HEARING_ONLY_LEVEL = 0.3
SHORTEST_BASELINE_S = 30.0
# A range that is wider than this runs from hardly following to following far better than before.
_WIDEST_USEFUL_RANGE = 2.0
_Z_90 = 1.645
# A baseline must stand this many standard errors above 0 for anything to be measured against it.
# The opening needs more, because it is scored again at every step.
_LEAST_MARKED_Z, _LEAST_OPENING_Z = 2.0, 3.5
# Some passages are tracked better than others, by everyone. This is the relative variance of that
# in one step, and the part of it that does not average out.
_PASSAGE_VARIANCE, _LASTING_VARIANCE = 0.15**2, 0.045**2
# A vivid passage stands out further than a dull one, so the range reaches further down by this.
_VIVID_VARIANCE = 0.27**2
# A step is not trusted below this clarity.
_LEAST_CLARITY = 0.3
# A second voice fills the pauses of the step or of the baseline. It has done so if one has under
# the first part of the other's pauses, or under the second part and fewer than one voice has.
_SURELY_FILLED_PART, _FILLED_PART, _FEWEST_PAUSES = 0.55, 0.65, 0.2
# The gauge says so once no step has been trusted for this long.
_SETTLING_S = 15

Word = Literal["closer", "similar", "less"]


class State(StrEnum):
    LEARNING = "learning"
    GATHERING = "gathering"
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

    @property
    def word(self) -> Word | None:
        """What the gauge says of it."""
        return None if self.low is None or self.high is None else word_for(self.low, self.high)


class StepLevel(NamedTuple):
    """Level 1 would give the step the total `expected`. `sd` is the error of its own level."""

    step: GroupStep
    expected: float
    sd: float


def word_for(low: float, high: float) -> Word | None:
    """How a range compares with the baseline, or None if it is too wide to say anything."""
    if low > 1 or high < 1:
        return "closer" if low > 1 else "less"
    return "similar" if high - low <= _WIDEST_USEFUL_RANGE else None


def read_now(steps: Sequence[GroupStep], baseline: Baseline | None = None) -> Reading:
    """What the gauge shows after the last of `steps`, which are in order and not empty.

    They must reach back over `LONGEST_WINDOW_S`, and hold a marked baseline's steps as well.
    """
    end_s = steps[-1].end_s
    # A pause for breath, or one step with too few, does not take the figure away.
    last = _within(steps, end_s - 2 * STEP_S, end_s)
    people = next((step.heard for step in reversed(last) if step.is_speech), 0)
    start_s = max(0.0, end_s - least_window_s(max(step.people for step in last) or people))
    if not any(step.people for step in last):
        return Reading(start_s, end_s, _why_empty(last), people)
    marked = _marked(steps, baseline)
    reach_s = max(end_s - LONGEST_WINDOW_S, baseline.end_s if baseline else 0.0)
    recent = [s for s in _summed(steps, reach_s, end_s) if baseline or not s.opening_left_s]
    if recent and not _trusted(_summed(steps, end_s - _SETTLING_S, end_s), marked):
        return Reading(start_s, end_s, State.SOUND_CHANGED, people)
    if recent := _trusted(recent, marked):
        start_s = min(start_s, window_start_s(recent))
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
    marked = _marked(steps, baseline)
    if baseline:
        is_ready = steps[-1].end_s + STEP_S > baseline.end_s
    else:
        summed = [step for step in summed if not step.opening_left_s]
        is_ready = True
    if not is_ready:
        return Reading(start_s, end_s, State.LEARNING, people)
    if len(summed) * STEP_S < least_s:
        return Reading(start_s, end_s, _why_short(period), people)

    if len(trusted := _trusted(summed, marked)) < len(summed) / 2:
        return Reading(start_s, end_s, State.SOUND_CHANGED, people)
    summed = trusted
    expected, doubt = _against_marked(summed, marked) if baseline else _against_opening(summed)
    is_tracking = any(step.is_tracking for step in (summed[-1], *marked[-1:]))
    if not is_tracking or doubt > 1 / (_LEAST_MARKED_Z if baseline else _LEAST_OPENING_Z) ** 2:
        return Reading(start_s, end_s, State.NO_TRACKING, people)
    level = sum(step.total for step in summed) / expected
    noise = sum(step.noise for step in summed) / expected**2
    noise += fmean(step.splice_sd for step in summed) ** 2
    doubt += passage_variance(len(summed))
    doubt += fmean(step.clicks_sd for step in summed) ** 2 + _wander_sd(steps, summed) ** 2
    doubt += (_lent_sd(summed) - _lent_sd(marked)) ** 2
    low, high = _range(level, noise, doubt + _VIVID_VARIANCE)[0], _range(level, noise, doubt)[1]
    figures = (min(max(value, 0.0), HIGHEST_LEVEL) for value in (level, low, high))
    return Reading(start_s, end_s, State.MEASURED, people, *figures)


def passage_variance(steps: int) -> float:
    """The relative variance of a level that comes from how easy its passage is to track."""
    return _PASSAGE_VARIANCE / steps + _LASTING_VARIANCE


def step_levels(steps: Sequence[GroupStep], baseline: Baseline | None) -> Iterator[StepLevel]:
    """Yield what each trusted step shows by itself, also in the opening.

    A step of the opening was scored before any decoder learned from it. It is measured against
    the held-out folds of the opening up to then, whose error is then its own.
    """
    marked = _marked(steps, baseline)
    for step in _trusted([step for step in steps if step.people and step.expected > 0], marked):
        own, doubt = _against_opening([step])
        if (expected := _against_marked([step], marked)[0] if baseline else own) > 0:
            variance = step.noise / expected**2 + _PASSAGE_VARIANCE + _VIVID_VARIANCE
            variance += doubt if step.opening_left_s else 0.0
            yield StepLevel(step, expected, math.sqrt(variance))


def _within(steps: Iterable[GroupStep], start_s: float, end_s: float) -> list[GroupStep]:
    wanted = steps_between(start_s, end_s)
    return [step for step in steps if step.step in wanted]


def _summed(steps: Iterable[GroupStep], start_s: float, end_s: float) -> list[GroupStep]:
    return [step for step in _within(steps, start_s, end_s) if step.people]


def _marked(steps: Iterable[GroupStep], baseline: Baseline | None) -> list[GroupStep]:
    return _summed(steps, baseline.start_s, baseline.end_s) if baseline else []


def _trusted(period: Sequence[GroupStep], marked: Sequence[GroupStep]) -> list[GroupStep]:
    """The steps whose sound is enough like the baseline's, or that come before any tracking."""
    marked_pauses = fmean(step.pauses for step in marked) if marked else None

    def is_trusted(step: GroupStep) -> bool:
        usual = step.opening_pauses if marked_pauses is None else marked_pauses
        fewer, more = sorted((step.pauses, usual))
        part = _FILLED_PART if fewer < _FEWEST_PAUSES else _SURELY_FILLED_PART
        is_filled = 0 < fewer < part * more
        return step.clarity >= _LEAST_CLARITY and not is_filled

    return [step for step in period if is_trusted(step) or not step.is_tracking]


def _lent_sd(period: Sequence[GroupStep]) -> float:
    return fmean(step.lent_sd for step in period) if period else 0.0


def _wander_sd(steps: Sequence[GroupStep], period: Sequence[GroupStep]) -> float:
    """The worst wander in each few minutes, as a mean over the period.

    Decoders adapt to wander that lasts, and from then on it looks like inattention.
    """
    ends_s = range(int(period[-1].end_s), int(period[0].start_s), -LONGEST_WINDOW_S)
    parts = (_summed(steps, end_s - LONGEST_WINDOW_S, end_s) for end_s in ends_s)
    return fmean(max(step.wander_sd for step in part) for part in parts if part)


def _why_empty(period: Sequence[GroupStep]) -> State:
    if any(step.is_enough for step in period):
        return _why_short(period)
    return State.TOO_FEW if any(step.is_speech for step in period) else State.SILENT


def _why_short(period: Sequence[GroupStep]) -> State:
    return State.LEARNING if any(step.opening_left_s for step in period) else State.GATHERING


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


def _range(level: float, noise: float, doubt: float) -> tuple[float, float]:
    """Fieller's range for a ratio: every L with (level - L)² ≤ z² (noise + L² doubt)."""
    room = max(1 - _Z_90**2 * doubt, 1e-6)
    half = _Z_90 * math.sqrt(noise * room + level**2 * doubt)
    low, high = (level - half) / room, (level + half) / room
    # A level below 0 is noise. It is shown as 0, with no less doubt than a level of 0 has.
    return low, max(high, _Z_90 * math.sqrt(noise / room))
