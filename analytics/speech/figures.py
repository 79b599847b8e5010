"""A session's group figures, and its level over any period.

Each figure keeps the group's sums over its own step, and every level is read from those alone.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from django.db.models import Q, QuerySet

from analytics.science.speech.group import GroupStep
from analytics.science.speech.levels import Baseline, read_now
from analytics.science.speech.steps import STEP_S, steps_between
from analytics.science.speech.timeline import MeetingLevels
from analytics.science.speech.window import LONGEST_WINDOW_S
from analytics.speech import inputs
from sessions.models import Session

_STEPS_BACK = LONGEST_WINDOW_S // STEP_S


def marked_baseline(session: Session) -> Baseline | None:
    """Return the stretch that the host marked, in seconds from the start, if there is one."""
    if session.baseline_from_s is None or session.baseline_to_s is None:
        return None
    return stretch_of(session, session.baseline_from_s, session.baseline_to_s)


def stretch_of(session: Session, from_s: float, to_s: float) -> Baseline:
    """Return the stretch between two Unix times, on the clock of the session's steps."""
    origin_s = inputs.origin_s(session)
    return Baseline(from_s - origin_s, to_s - origin_s)


def steps_before(
    session: Session, step: int, stored: QuerySet[Any] | None = None
) -> list[GroupStep]:
    """Return the steps that the figure of this one can rest on, from the host's or `stored`."""
    marked = _marked_numbers(session)
    wanted = Q(number__gte=step - _STEPS_BACK) | Q(number__gte=marked.start, number__lt=marked.stop)
    found = session.speech_figures.all() if stored is None else stored
    return steps_of(found.filter(wanted, number__lt=step))


def steps_of(stored: QuerySet[Any]) -> list[GroupStep]:
    """Return the steps of these figures, in order."""
    rows = stored.order_by("number").values_list("sums", flat=True)
    return [GroupStep.from_json(sums) for sums in rows if sums]


def figure(session: Session, steps: Sequence[GroupStep]) -> dict[str, Any]:
    """Return the fields of the figure of the last of `steps`, against the baseline as it is now."""
    reading = read_now(steps, marked_baseline(session))
    return {
        "number": steps[-1].step,
        "end_s": inputs.end_s(session, steps[-1].step),
        "window_s": reading.end_s - reading.start_s,
        "people": reading.people,
        "state": reading.state.value,
        "level": reading.level,
        "low": reading.low,
        "high": reading.high,
        "sums": steps[-1].to_json(),
    }


def series(
    session: Session, new: Sequence[GroupStep], earlier: Sequence[GroupStep] = ()
) -> Iterator[dict[str, Any]]:
    """Yield the fields of the figure of each `new` step, as it would have been made live."""
    steps = [*earlier, *new]
    marked = [step for step in steps if step.step in _marked_numbers(session)]
    for at in range(len(earlier), len(steps)):
        recent = steps[max(0, at - _STEPS_BACK) : at + 1]
        yield figure(session, [*(s for s in marked if s.step < recent[0].step), *recent])


class Levels(MeetingLevels):
    """A session's levels, all against one baseline: the one that the session has now.

    The stored figures differ from these only if the host marked a baseline after they were made,
    or if the minimum group size has been raised since. Times are seconds from the session's start.
    """

    def __init__(self, session: Session, stored: QuerySet[Any] | None = None) -> None:
        least = session.cohort.min_group_size
        found = session.speech_figures.all() if stored is None else stored
        too_few = set(found.filter(group_size__lt=least).values_list("number", flat=True))
        shown = [
            step.without_sums() if 0 < step.people < least or step.step in too_few else step
            for step in steps_of(found)
        ]
        super().__init__(shown, marked_baseline(session))


def _marked_numbers(session: Session) -> range:
    baseline = marked_baseline(session)
    return steps_between(baseline.start_s, baseline.end_s) if baseline else range(0)
