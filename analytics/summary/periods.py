"""A meeting's figure as a whole, for each agenda item, and at its best and worst."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

from analytics.figures.series import F, P, Period, Series, Timed
from sessions import segments
from sessions.models import Session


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


def summarise(series: Series[P, F]) -> Summary[P, F]:
    session, points, period, moment_s = (
        series.session,
        series.points,
        series.period,
        series.moment_s,
    )
    end_s = timeline_end_s(session, points)
    named = segments.of(session, end_s)
    agenda = [series.segment(own) for own in named]
    slots: dict[float, list[float]] = {}
    for point in points:
        slots.setdefault(point.at_s // moment_s * moment_s, []).append(point.at_s)
    moments = [
        period(
            from_s,
            min(from_s + moment_s, end_s),
            segments.name_at(named, times_s[len(times_s) // 2]),
        )
        for from_s, times_s in slots.items()
    ]
    ranked = sorted(
        (m for m in moments if series.rank(m) is not None), key=lambda m: series.rank(m) or 0
    )
    lowest, highest = (ranked[0], ranked[-1]) if len(ranked) > 1 else (None, None)
    return Summary(points, period(0, end_s, ""), agenda, highest, lowest)
