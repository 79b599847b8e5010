"""The gauge of a session with continuous tones."""

import time
from collections.abc import Callable
from functools import cache
from typing import Any
from uuid import UUID

from django.db.models import QuerySet

from analytics.figures import Figures
from analytics.live import history, states
from analytics.live.history import Point
from analytics.live.states import TREND_S, Reading, Showing
from analytics.models import Estimate, ResearchEstimate
from analytics.models.live import BaseEstimate
from participants.prepared import first, prepared
from sessions.models import Session

DIRECTION_OVER_S = 30
_MOST_POINTS = 700

_Query = Callable[..., list[Any]]


def read(shown: Figures, resumed_s: float) -> tuple[Reading, list[Point]]:
    """Return the reading and the trend. The tones last began again at `resumed_s`."""
    session = shown.session
    find_latest, find_recent = _queries(shown.estimates_model)
    if (latest := first(find_latest(session.pk))) is None:
        return Reading(Showing.UNCERTAIN), []
    since_s = latest.onset_s - max(TREND_S, session.alert_after_s) - DIRECTION_OVER_S
    recent = find_recent(session.pk, latest.probe - _MOST_POINTS, latest.probe, since_s)
    points = history.points_of(session, recent)
    trend = [point for point in points if point.at_s >= points[-1].at_s - TREND_S]
    if (showing := _showing(session, latest, resumed_s)) != Showing.LIVE:
        return Reading(showing), trend
    figures = [(point.at_s, point.share) for point in points if point.share is not None]
    return Reading(showing, _direction(trend), states.stays_low(session, figures)), trend


@cache
def _queries(model: type[Estimate | ResearchEstimate]) -> tuple[_Query, _Query]:
    @prepared
    def latest(session_id: UUID) -> QuerySet[Any]:
        return model.objects.filter(session=session_id).order_by("-probe")[:1]

    @prepared
    def recent(session_id: UUID, earliest: int, last: int, since_s: float) -> QuerySet[Any, Any]:
        found = model.objects.filter(session=session_id, probe__gte=earliest, probe__lte=last)
        return history.rows_of(found.filter(onset_s__gte=since_s))

    return latest, recent


def _showing(session: Session, latest: BaseEstimate, resumed_s: float) -> Showing:
    # A replay stamps its tones in the past, so only their arrival shows whether it keeps up.
    heard_s = latest.fused_s if session.is_assembled else latest.onset_s
    if time.time() - max(heard_s, resumed_s) > session.stale_after_s:
        return Showing.STALE
    if heard_s < resumed_s:
        return Showing.UNCERTAIN
    if latest.is_below(session.cohort.min_group_size) or latest.share is None:
        return Showing.TOO_FEW
    return Showing.LIVE if latest.is_informative else Showing.UNCERTAIN


def _direction(trend: list[Point]) -> str | None:
    now = trend[-1]
    earlier = [
        p.share for p in trend if p.at_s <= now.at_s - DIRECTION_OVER_S and p.share is not None
    ]
    if not earlier or now.share is None or now.low is None or now.high is None:
        return None
    return states.direction(now.share - earlier[-1], now.low, now.high)
