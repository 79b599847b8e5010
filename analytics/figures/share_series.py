"""The share of a group that attends, at each probe or at each attention check."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from analytics.figures import history
from analytics.figures.history import Point
from analytics.figures.series import Period, Series
from analytics.science.array_types import Floats
from analytics.science.group import share_readings
from analytics.science.group.filter_state import REACH_SD
from analytics.science.group.stretch import MeanShare, mean_share
from analytics.science.hindsight import Readings

_FEWEST_PROBES_IN_MOMENT = 2
_TOO_WIDE = "There was too little evidence, or too few people with a clear response"


class ShareSeries(Series[Point, MeanShare]):
    moment_s = 30.0
    ticks, highest = ("0%", "50%", "100%"), 1.0

    @property
    def name(self) -> str:
        return self.session.plain_measure

    @property
    def reach_s(self) -> float:
        return 1.5 * self.session.protocol.probe_every_s

    def period(self, from_s: float, to_s: float, label: str = "") -> Period[MeanShare]:
        return period(self.points, from_s, to_s, label, self.session.cohort.min_group_size)

    def rank(self, moment: Period[MeanShare]) -> float | None:
        is_measured = moment.measured >= _FEWEST_PROBES_IN_MOMENT
        return moment.figure.share if moment.figure and is_measured else None

    def why_missing(self, point: Point) -> str | None:
        return None if point.people < self.session.cohort.min_group_size else _TOO_WIDE

    def _read(self) -> list[Point]:
        return history.timeline(self.session, self.stored)

    def _readings(self) -> Readings:
        return share_readings.of_probes(*self._measured("at_s", "share", "low", "high"))

    def _shared_reach(self, curve: Floats) -> tuple[Floats, Floats]:
        share, low, high, shared_sd = self._measured("share", "low", "high", "shared_sd")
        down, up = (np.fmin(REACH_SD * shared_sd, own) for own in (share - low, high - share))
        return share_readings.usual(down), share_readings.usual(up)

    def _measured(self, *names: str) -> Floats:
        """Return these fields of the points that have a figure, as (names, points)."""
        rows = [[getattr(p, name) for name in names] for p in self.points if p.share is not None]
        return np.array(rows, dtype=float).reshape(-1, len(names)).T


class CheckSeries(ShareSeries):
    are_apart = True

    @property
    def name(self) -> str:
        return "Attention check"

    def _readings(self) -> Readings:
        return share_readings.of_checks(*self._measured("filed_s", "at_s", "share", "low", "high"))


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
    return Period(label, from_s, to_s, probes=len(inside), measured=len(measured), figure=figure)
