"""A meeting on one page. It is made from the group's estimates alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from analytics.live import history
from analytics.live.history import Point
from analytics.science.group.stretch import MeanShare, mean_share
from sessions.models import Mark, Session

MOMENT_S = 30.0
_FEWEST_PROBES_IN_MOMENT = 2
# The gauge gives its verdict from the same chance.
_SURE = 0.8


@dataclass(frozen=True)
class Period:
    """`figure` is None when none of its probes had one."""

    label: str
    from_s: float
    to_s: float
    probes: int
    measured: int
    figure: MeanShare | None


@dataclass(frozen=True)
class CheckResult:
    """One attention check. `label` names the agenda item in which it took place."""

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


@dataclass(frozen=True)
class Summary:
    points: list[Point]
    whole: Period
    agenda: list[Period]
    highest: Period | None
    lowest: Period | None

    @property
    def extremes_differ(self) -> bool:
        high, low = self.highest and self.highest.figure, self.lowest and self.lowest.figure
        return bool(high and low and high.low > low.high)

    @property
    def checks(self) -> list[CheckResult]:
        """The points of a session whose tones came in attention checks."""
        return [CheckResult(point, _item_at(self.agenda, point.at_s)) for point in self.points]

    @property
    def most_people(self) -> int:
        return max((point.people for point in self.points), default=0)


def timeline_end_s(session: Session, points: Sequence[Point]) -> float:
    return max(session.duration_s or 0, points[-1].at_s + 1 if points else 0)


def summarise(session: Session, points: list[Point] | None = None) -> Summary:
    """Of the live estimates, unless other `points` are given."""
    points = history.timeline(session) if points is None else points
    end_s = timeline_end_s(session, points)
    items = [(mark.offset_s, mark.label) for mark in session.marks.filter(kind=Mark.Kind.AGENDA)]
    agenda = [
        period(points, from_s, to_s, label)
        for (from_s, label), (to_s, _) in pairwise([*items, (end_s, "")])
    ]
    moments = sorted(
        _moments(points, agenda, end_s), key=lambda m: m.figure.share if m.figure else 0
    )
    has_two = len(moments) > 1
    return Summary(
        points=points,
        whole=period(points, 0, end_s),
        agenda=agenda,
        highest=moments[-1] if has_two else None,
        lowest=moments[0] if has_two else None,
    )


def period(points: Sequence[Point], from_s: float, to_s: float, label: str = "") -> Period:
    inside = [point for point in points if from_s <= point.at_s < to_s]
    measured = [
        (p.at_s, p.share, p.low, p.high, p.shared_sd) for p in inside if p.share is not None
    ]
    figure = mean_share(*np.array(measured, dtype=float).T) if measured else None
    return Period(label, from_s, to_s, len(inside), len(measured), figure)


def _moments(points: Sequence[Point], agenda: Sequence[Period], end_s: float) -> list[Period]:
    """Each half minute that has enough figures, named after the agenda item that it lies in."""
    slots: dict[int, list[Point]] = {}
    for point in points:
        slots.setdefault(int(point.at_s // MOMENT_S), []).append(point)
    moments = []
    for slot, inside in slots.items():
        label = _item_at(agenda, inside[len(inside) // 2].at_s)
        moments.append(period(inside, slot * MOMENT_S, min((slot + 1) * MOMENT_S, end_s), label))
    return [moment for moment in moments if moment.measured >= _FEWEST_PROBES_IN_MOMENT]


def _item_at(agenda: Sequence[Period], at_s: float) -> str:
    return next((item.label for item in agenda if item.from_s <= at_s < item.to_s), "")
