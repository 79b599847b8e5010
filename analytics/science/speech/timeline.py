"""A whole meeting's levels, all against one baseline."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from analytics.science.hindsight import Readings
from analytics.science.speech.group import GroupStep
from analytics.science.speech.levels import (
    Baseline,
    Reading,
    StepLevel,
    read_between,
    read_now,
    step_levels,
)
from analytics.science.speech.steps import STEP_S, steps_between
from analytics.science.speech.window import LONGEST_WINDOW_S

# The least speech from which a period gets a level.
LEAST_PERIOD_S = 15
_TOP_OF_CURVE = 2.0


class MeetingLevels:
    """`steps` are in order. Without a `baseline`, the opening stands for level 1."""

    def __init__(self, steps: Sequence[GroupStep], baseline: Baseline | None = None) -> None:
        self.steps, self.baseline = list(steps), baseline
        self._marked = self._within(baseline.start_s, baseline.end_s) if baseline else []

    @property
    def baseline_s(self) -> tuple[float, float] | None:
        """When the baseline began and ended, or None if the opening has not begun."""
        if self.baseline:
            return self.baseline.start_s, self.baseline.end_s
        opening = [step for step in self.steps if step.is_enough and step.opening_left_s]
        # An opening may have begun again.
        first = max(reversed(opening), key=lambda step: step.opening_left_s, default=None)
        return (first.start_s, opening[-1].end_s) if first else None

    def between(self, from_s: float, to_s: float) -> Reading:
        """Return the level over a period, such as an agenda item."""
        # The newest step tells whether the baseline is complete.
        needed = {s.step: s for s in (*self._within(from_s, to_s), *self._marked, *self.steps[-1:])}
        steps = [needed[number] for number in sorted(needed)]
        return read_between(steps, from_s, to_s, self.baseline, LEAST_PERIOD_S)

    def timeline(self) -> list[Reading]:
        """Return a reading for each step, over the window that the gauge had then."""
        return [self._as_of(step) for step in self.steps]

    @cached_property
    def each_step(self) -> list[StepLevel]:
        """Every step's own level. There are none unless the meeting as a whole has a level."""
        return list(step_levels(self.steps, self.baseline)) if self.whole.level else []

    @cached_property
    def whole(self) -> Reading:
        return self.between(0, self.steps[-1].end_s if self.steps else 0)

    def readings(self) -> Readings:
        """Return `each_step`, for looking back at the meeting."""
        rows = [(s.start_s, s.end_s, s.total / expected, sd) for s, expected, sd in self.each_step]
        from_s, to_s, levels, sd = np.reshape(rows, (-1, 4)).T
        return Readings(from_s, to_s, levels, sd, _TOP_OF_CURVE, shortest_s=2 * LEAST_PERIOD_S)

    def shown_at(self, time_s: float) -> Reading | None:
        """Return the reading of the step that has just ended at a time, if there is that step."""
        return next(map(self._as_of, self._within(time_s - STEP_S, time_s)), None)

    def _as_of(self, step: GroupStep) -> Reading:
        live = read_now(self._within(step.end_s - LONGEST_WINDOW_S, step.end_s))
        has_sums = any(s.people for s in self._within(step.end_s - 2 * STEP_S, step.end_s))
        if self.baseline and has_sums:
            return replace(self.between(live.start_s, live.end_s), people=live.people)
        return live

    def _within(self, from_s: float, to_s: float) -> list[GroupStep]:
        wanted = steps_between(from_s, to_s)
        first, stop = (
            bisect_left(self.steps, number, key=lambda step: step.step)
            for number in (wanted.start, wanted.stop)
        )
        return self.steps[first:stop]
