"""The times at which the gauge had no figure, each with its reason."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from analytics import research
from analytics.figures.series import Series
from analytics.figures.versions import Figures
from sessions.models import Session
from sessions.rounds import transitions

# A shorter gap cannot be seen on a timeline, and would only make the list long.
SHORTEST_S = 15
_CELL_S = 5

NO_SIGNAL = "No headset was sending, or nobody was ready"
TOO_FEW = "Too few people had a good signal"
TOO_FEW_AGREED = "Too few people had agreed to research"
TOO_FEW_OF_AGREED = "Too few of the people who agreed to research had a good signal"


@dataclass(frozen=True)
class Span:
    """A stretch in seconds from the start, and what happened in it."""

    from_s: float
    to_s: float
    label: str

    @property
    def middle_s(self) -> float:
        return (self.from_s + self.to_s) / 2


def reasons(shown: Figures, series: Series[Any, Any]) -> Iterator[str]:
    """Yield why each point has no figure, in the summary's words, or nothing if it has one."""
    breaks = [] if series.are_apart else list(_interruptions(shown.session, math.inf))[::-1]
    for at_s, own in _readings(shown, series):
        during = (s.label for s in breaks if s.from_s < at_s < s.to_s + _CELL_S)
        yield own and next(during, own)


def _readings(shown: Figures, series: Series[Any, Any]) -> list[tuple[float, str]]:
    too_few = TOO_FEW
    if shown.is_recomputed:
        agreed = research.attendances(shown.session).count()
        is_short = agreed < shown.session.cohort.min_group_size
        too_few = TOO_FEW_AGREED if is_short else TOO_FEW_OF_AGREED
    return [
        (point.at_s, "" if point.value is not None else series.why_missing(point) or too_few)
        for point in series.points
    ]


def by_reason(gaps: Iterable[Span]) -> dict[str, list[Span]]:
    grouped: dict[str, list[Span]] = {}
    for gap in gaps:
        grouped.setdefault(gap.label, []).append(gap)
    return grouped


def of(shown: Figures, series: Series[Any, Any], end_s: float) -> list[Span]:
    """Return the stretches without a figure. Points that are apart leave none."""
    if series.are_apart:
        return []
    cells = [NO_SIGNAL] * math.ceil(end_s / _CELL_S)
    spans = [Span(at_s - series.reach_s, at_s, why) for at_s, why in _readings(shown, series)]
    # A later span wins, and what the host did says more than a reading made meanwhile.
    for span in (*reversed(spans), *_interruptions(shown.session, end_s)):
        for cell in range(max(0, round(span.from_s / _CELL_S)), round(span.to_s / _CELL_S)):
            if cell < len(cells):
                cells[cell] = span.label
    gaps, from_s = [], 0.0
    for reason, same in groupby(cells):
        to_s = min(from_s + _CELL_S * len(list(same)), end_s)
        if reason and to_s - from_s >= SHORTEST_S:
            gaps.append(Span(from_s, to_s, reason))
        from_s = to_s
    return gaps


def _interruptions(session: Session, end_s: float) -> Iterator[Span]:
    rounds = transitions.rounds_of(session.pk).exclude(started_s=None)
    # The gauge goes on through a gain check.
    checks = session.checks.all() if session.has_checks else session.checks.none()
    stored = {
        "An attention check was under way": checks.values_list("cue_s", "end_s"),
        "A round was under way": rounds.values_list("started_s", "ended_s"),
        "The session was paused": session.pauses.values_list("from_s", "to_s"),
    }
    started_s = session.started_s or 0
    for reason, times_s in stored.items():
        for from_s, to_s in times_s:
            yield Span((from_s or 0) - started_s, to_s - started_s if to_s else end_s, reason)
