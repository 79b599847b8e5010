"""What a gauge says about attention checks."""

import time
from dataclasses import replace

from django.db.models import Max
from pydantic import BaseModel, Field

from analytics.figures import history
from analytics.figures.history import Point
from analytics.figures.share_series import CheckSeries
from analytics.gauge import states
from analytics.gauge.states import TREND_S, Reading, Showing
from analytics.models import Estimate
from sessions.models import Session
from sessions.tones import checks

SHOWN_S = 3600


class Checks(BaseModel):
    """`points` are the checks of the last hour that are over, and `latest` is the last of all."""

    ready: int = Field(description="How many people would take part in a check now.")
    seconds_left: float | None = Field(description="Null unless a check is under way.")
    can_begin_in_s: float
    next_in_s: float | None = Field(description="Null if only the host begins checks.")
    has_pictures: bool = False
    left_out: int = Field(
        default=0, description="Of those who were ready for `latest`, how many gave no evidence."
    )
    latest: Point | None
    points: list[Point]


def read(series: CheckSeries, _resumed_s: float) -> tuple[Reading, dict[str, Checks]]:
    taken = _take(series)
    reading = replace(_reading(series.session, taken), since_s=0 if taken.points else None)
    return reading, {"checks": taken}


def _take(series: CheckSeries) -> Checks:
    session = series.session
    last, now_s = checks.newest(session), time.time()
    since_s = min(now_s, last.cue_s if last else now_s) - SHOWN_S
    recent = session.checks.filter(cue_s__gte=since_s).first()
    first_probe = recent.first_probe if recent else 0
    points = history.timeline(session, series.stored.filter(probe__gte=first_probe))
    points = [point for point in points if point.probe >= first_probe]
    left_s = None
    if last and not (points and points[-1].probe >= last.first_probe):
        left_s = round(max(0.0, last.end_s - now_s), 1)
    due_s = checks.next_due_s(session, last)
    return Checks(
        ready=checks.count_able(session),
        seconds_left=left_s,
        can_begin_in_s=round(max(0.0, last.end_s + checks.REST_S - now_s), 1) if last else 0,
        next_in_s=None if due_s is None else round(max(0.0, due_s - now_s), 1),
        has_pictures=session.has_pictures,
        left_out=_left_out(series, points[-1]) if points else 0,
        latest=points[-1] if points else None,
        points=points,
    )


def _left_out(series: CheckSeries, point: Point) -> int:
    """Research figures leave out more people, for another reason, and so get no number."""
    check = series.session.checks.filter(first_probe__lte=point.probe).last()
    if check is None or series.stored.model is not Estimate:
        return 0
    rows = series.stored.filter(probe__range=(check.first_probe, point.probe))
    return max(0, check.asked - int(rows.aggregate(most=Max("people", default=0))["most"]))


def _reading(session: Session, taken: Checks) -> Reading:
    """Return the reading of a gauge whose main figure is the last check."""
    if taken.seconds_left is not None:
        return Reading(Showing.CHECKING)
    if (latest := taken.latest) is None:
        return Reading(Showing.UNCHECKED)
    if latest.share is None or latest.low is None or latest.high is None:
        return Reading(Showing.CHECKED)
    direction = None
    if earlier := [point.share for point in taken.points[:-1] if point.share is not None]:
        direction = states.direction_since(earlier[-1], latest.share, latest.low, latest.high)
    is_recent = (session.duration_s or 0) - latest.at_s < TREND_S
    is_low = 100 * latest.share < (session.alert_below_percent or 0)
    return Reading(Showing.CHECKED, direction, alert=is_low and is_recent)
