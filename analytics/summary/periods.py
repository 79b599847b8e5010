"""A meeting's figure as a whole, for each agenda item, and at its best and worst."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, Protocol, TypeVar

from sessions.models import Mark, Session


class Ranged(Protocol):
    """A figure's 90% range."""

    @property
    def low(self) -> float: ...
    @property
    def high(self) -> float: ...


class Timed(Protocol):
    """One reading of the gauge."""

    @property
    def at_s(self) -> float: ...
    @property
    def people(self) -> int: ...


F = TypeVar("F", bound=Ranged)
P = TypeVar("P", bound=Timed)


@dataclass(frozen=True)
class Period(Generic[F]):
    """Of its `probes` readings, `measured` had a figure. `figure` is None if too few had."""

    label: str
    from_s: float
    to_s: float
    probes: int
    measured: int
    figure: F | None


@dataclass(frozen=True)
class Summary(Generic[P, F]):
    points: list[P]
    whole: Period[F]
    agenda: list[Period[F]]
    highest: Period[F] | None
    lowest: Period[F] | None

    @property
    def extremes_differ(self) -> bool:
        high, low = self.highest and self.highest.figure, self.lowest and self.lowest.figure
        return bool(high and low and high.low > low.high)

    @property
    def most_people(self) -> int:
        return max((point.people for point in self.points), default=0)


def timeline_end_s(session: Session, points: Sequence[Timed]) -> float:
    return max(session.duration_s or 0, points[-1].at_s + 1 if points else 0)


def item_at(agenda: Sequence[Period[F]], at_s: float) -> str:
    """Return the name of the agenda item in which a moment lies, or an empty string."""
    return next((item.label for item in agenda if item.from_s <= at_s < item.to_s), "")


def summary_of(
    session: Session,
    points: list[P],
    period: Callable[[float, float, str], Period[F]],
    moment_s: float,
    rank: Callable[[Period[F]], float | None],
) -> Summary[P, F]:
    """Summarise a session's readings.

    `period` gives the figure between two times. The meeting is cut into moments of `moment_s`, and
    `rank` says how high one is, or None if it has too little evidence to be the best or the worst.
    """
    end_s = timeline_end_s(session, points)
    items = [(mark.offset_s, mark.label) for mark in session.marks.filter(kind=Mark.Kind.AGENDA)]
    agenda = [period(a, b, label) for (a, label), (b, _) in pairwise([*items, (end_s, "")])]
    slots: dict[float, list[float]] = {}
    for point in points:
        slots.setdefault(point.at_s // moment_s * moment_s, []).append(point.at_s)
    moments = [
        period(from_s, min(from_s + moment_s, end_s), item_at(agenda, times_s[len(times_s) // 2]))
        for from_s, times_s in slots.items()
    ]
    ranked = sorted((m for m in moments if rank(m) is not None), key=lambda m: rank(m) or 0)
    lowest, highest = (ranked[0], ranked[-1]) if len(ranked) > 1 else (None, None)
    return Summary(points, period(0, end_s, ""), agenda, highest, lowest)
