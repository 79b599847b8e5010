"""The gauge of a session with continuous tones."""

import time

from analytics.figures import history
from analytics.figures.history import Point
from analytics.figures.share_series import ShareSeries
from analytics.gauge import states
from analytics.gauge.states import TREND_S, Reading, Showing
from analytics.models import Estimate
from analytics.models.live import BaseEstimate
from sessions.models import Session

DIRECTION_OVER_S = 30
_MOST_POINTS = 700


def read(series: ShareSeries, resumed_s: float) -> tuple[Reading, dict[str, list[Point]]]:
    """Return the reading and the trend. The tones last began again at `resumed_s`."""
    session = series.session
    if (latest := series.stored.order_by("probe").last()) is None:
        return Reading(Showing.UNCERTAIN), {}
    since_s = latest.onset_s - max(TREND_S, session.alert_after_s) - DIRECTION_OVER_S
    recent = series.stored.filter(probe__range=(latest.probe - _MOST_POINTS, latest.probe))
    points = history.timeline(session, recent.filter(onset_s__gte=since_s))
    trend = [point for point in points if point.at_s >= points[-1].at_s - TREND_S]
    if (showing := _showing(session, latest, resumed_s)) != Showing.LIVE:
        return Reading(showing, since_s=trend[0].at_s), {"trend": trend}
    figures = [(point.at_s, point.share) for point in points if point.share is not None]
    alert = states.stays_low(session, figures)
    return Reading(showing, _direction(trend), alert, trend[0].at_s), {"trend": trend}


def _showing(session: Session, latest: BaseEstimate, resumed_s: float) -> Showing:
    # Research figures wait for the scores to be stored, so only the host's show how fresh all is.
    newest = latest if isinstance(latest, Estimate) else session.estimates.latest("probe")
    # A replay stamps its tones in the past, so only their arrival shows whether it keeps up.
    heard_s = newest.fused_s if session.is_assembled else newest.onset_s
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
