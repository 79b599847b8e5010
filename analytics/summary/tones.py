"""The summary of a session's tones. It is made from the group's estimates alone."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from analytics.figures.versions import Figures
from analytics.gauge import history
from analytics.gauge.history import Point
from analytics.science.group.stretch import MeanShare, mean_share
from analytics.summary.periods import Period, Summary, item_at, summary_of

MOMENT_S = 30.0
_FEWEST_PROBES_IN_MOMENT = 2
# The gauge gives its verdict from the same chance.
_SURE = 0.8


@dataclass(frozen=True)
class CheckResult:
    """One attention check. `label` names the agenda item in which it began."""

    point: Point
    label: str

    @property
    def figure(self) -> Point | None:
        return None if self.point.share is None else self.point

    @property
    def verdict(self) -> str:
        if (chance := self.point.p_majority) is None:
            return "–"
        if max(chance, 1 - chance) < _SURE:
            return "Too close to call"
        return "Most paid attention" if chance > 0.5 else "Half or fewer paid attention"


def summarise(shown: Figures) -> Summary[Point, MeanShare]:
    session = shown.session
    points = history.timeline(session, shown.estimates)
    least = session.cohort.min_group_size
    return summary_of(session, points, partial(period, points, least=least), MOMENT_S, _rank)


def check_results(summary: Summary[Point, MeanShare]) -> list[CheckResult]:
    """Return the points of a session whose tones came in attention checks."""
    return [CheckResult(point, item_at(summary.agenda, point.filed_s)) for point in summary.points]


def period(
    points: Sequence[Point], from_s: float, to_s: float, label: str = "", least: int = 1
) -> Period[MeanShare]:
    """Return the mean share between two times. The points are in order.

    A point of at least `least` people that has no figure was too uncertain for one.
    """
    first, last = (bisect_left(points, s, key=lambda p: p.filed_s) for s in (from_s, to_s))
    inside = points[first:last]
    measured = [
        (p.at_s, p.share, p.low, p.high, p.shared_sd) for p in inside if p.share is not None
    ]
    uncertain = sum(p.share is None and p.people >= least for p in inside)
    columns = np.array(measured, dtype=float).reshape(-1, 5).T
    figure = mean_share(*columns, uncertain=uncertain)
    return Period(label, from_s, to_s, len(inside), len(measured), figure)


def _rank(moment: Period[MeanShare]) -> float | None:
    is_measured = moment.measured >= _FEWEST_PROBES_IN_MOMENT
    return moment.figure.share if moment.figure and is_measured else None
