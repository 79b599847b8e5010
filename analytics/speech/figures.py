"""A session's group figures, and its level over any period.

Each figure keeps the group's sums over its own step, and every level is read from those alone.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace

from django.db.models import Q

from analytics.models import SpeechFigure
from analytics.science.speech import (
    LONGEST_WINDOW_S,
    STEP_S,
    Baseline,
    GroupStep,
    Reading,
    read_between,
    read_now,
    steps_between,
)
from analytics.speech import inputs
from sessions.models import Session

# The least speech from which a period gets a level.
LEAST_PERIOD_S = 15
_STEPS_BACK = LONGEST_WINDOW_S // STEP_S


def marked_baseline(session: Session) -> Baseline | None:
    """Return the stretch that the host marked, in seconds from the start, if there is one."""
    if session.baseline_from_s is None or session.baseline_to_s is None:
        return None
    origin_s = inputs.origin_s(session)
    return Baseline(session.baseline_from_s - origin_s, session.baseline_to_s - origin_s)


def steps_before(session: Session, step: int) -> list[GroupStep]:
    """Return the stored steps that the figure of this one can rest on, in order."""
    marked = _marked_numbers(session)
    wanted = Q(number__gte=step - _STEPS_BACK) | Q(number__gte=marked.start, number__lt=marked.stop)
    return _steps(session, wanted & Q(number__lt=step))


def figure(session: Session, steps: Sequence[GroupStep], made_s: float) -> SpeechFigure:
    """Return the unsaved figure of the last of `steps`, against the baseline as it is now."""
    reading = read_now(steps, marked_baseline(session))
    return SpeechFigure(
        session=session,
        number=steps[-1].step,
        end_s=inputs.end_s(session, steps[-1].step),
        made_s=made_s,
        window_s=reading.end_s - reading.start_s,
        people=reading.people,
        state=reading.state.value,
        level=reading.level,
        low=reading.low,
        high=reading.high,
        sums=steps[-1].to_json(),
    )


def figures(session: Session, steps: Sequence[GroupStep], made_s: float) -> Iterator[SpeechFigure]:
    """Yield the unsaved figure of each step, as it would have been made live."""
    marked = [step for step in steps if step.step in _marked_numbers(session)]
    for at in range(len(steps)):
        recent = steps[max(0, at - _STEPS_BACK) : at + 1]
        yield figure(session, [*(s for s in marked if s.step < recent[0].step), *recent], made_s)


class Levels:
    """A session's levels, all against one baseline: the one that the session has now.

    The stored figures differ from these only if the host marked a baseline after they were made.
    Times are seconds from the session's start.
    """

    def __init__(self, session: Session) -> None:
        self.steps = _steps(session, Q())
        self.baseline = marked_baseline(session)
        self._marked = (
            self._within(self.baseline.start_s, self.baseline.end_s) if self.baseline else []
        )

    def between(self, from_s: float, to_s: float) -> Reading:
        """Return the level over a period, such as an agenda item."""
        # The newest step tells whether the baseline is complete.
        needed = {s.step: s for s in (*self._within(from_s, to_s), *self._marked, *self.steps[-1:])}
        steps = [needed[number] for number in sorted(needed)]
        return read_between(steps, from_s, to_s, self.baseline, LEAST_PERIOD_S)

    def timeline(self) -> list[Reading]:
        """Return a reading for each step, over the window that the gauge had then."""
        readings = []
        for step in self.steps:
            live = read_now(self._within(step.end_s - LONGEST_WINDOW_S, step.end_s))
            has_sums = any(s.people for s in self._within(step.end_s - 2 * STEP_S, step.end_s))
            if self.baseline and has_sums:
                live = replace(self.between(live.start_s, live.end_s), people=live.people)
            readings.append(live)
        return readings

    def _within(self, from_s: float, to_s: float) -> list[GroupStep]:
        wanted = steps_between(from_s, to_s)
        first, stop = (
            bisect_left(self.steps, number, key=lambda step: step.step)
            for number in (wanted.start, wanted.stop)
        )
        return self.steps[first:stop]


def _marked_numbers(session: Session) -> range:
    baseline = marked_baseline(session)
    return steps_between(baseline.start_s, baseline.end_s) if baseline else range(0)


def _steps(session: Session, wanted: Q) -> list[GroupStep]:
    stored = session.speech_figures.filter(wanted).order_by("number")
    return [GroupStep.from_json(sums) for sums in stored.values_list("sums", flat=True) if sums]
