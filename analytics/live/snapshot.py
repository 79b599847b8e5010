"""What a gauge shows: group figures only, or the honest reason why there is none."""

import time
from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from itertools import pairwise
from typing import Any

import numpy as np
from django.db.models import Count, QuerySet
from pydantic import BaseModel, Field
from pydantic.json_schema import SkipJsonSchema

from analytics.models import Estimate
from sessions.models import Session, State, Status
from sessions.rounds import transitions

TREND_S = 300
DIRECTION_OVER_S = 30
_MOST_POINTS = 700
_FIGURES = ("share", "low", "high", "p_majority", "shared_sd")


class Showing(StrEnum):
    WAITING = "waiting"
    CALIBRATING = "calibrating"
    TOO_FEW = "too_few"
    UNCERTAIN = "uncertain"
    STALE = "stale"
    ROUND = "round"
    LIVE = "live"
    PAUSED = "paused"
    ENDED = "ended"


class Headcount(BaseModel):
    """`connected` includes the other two."""

    connected: int
    calibrating: int
    ready: int


class Point(BaseModel):
    """One probe, `at_s` after the start. The shares are None where there was no figure."""

    probe: int
    at_s: float
    people: int
    share: float | None = None
    low: float | None = None
    high: float | None = None
    p_majority: float | None = None
    true_share: float | None = None
    shared_sd: SkipJsonSchema[float | None] = Field(default=None, exclude=True)


class Label(BaseModel):
    at_s: float
    kind: str
    label: str


class Snapshot(BaseModel):
    version: int = 1
    session_state: str
    showing: Showing
    mode: str
    origin: str
    elapsed_s: float | None
    headcount: Headcount
    min_group_size: int
    now: Point | None
    direction: str | None
    trend: list[Point]
    marks: list[Label] = []
    alert: bool = False


def take(session: Session, is_overdue: bool = False) -> Snapshot:
    """`is_overdue`: the workers have gone quiet, so what the database says may be out of date."""
    longest_s = max(TREND_S, session.alert_after_s)
    estimates = session.estimates.order_by("-probe")
    latest = estimates.only(
        "session", "probe", "onset_s", "fused_s", "people", "share", "is_informative"
    ).first()
    points = []
    if latest:
        since_s = latest.onset_s - longest_s - DIRECTION_OVER_S
        recent = estimates.filter(probe__range=(latest.probe - _MOST_POINTS, latest.probe))
        points = _points(session, recent.filter(onset_s__gte=since_s))
    trend = [p for p in points if p.at_s >= points[-1].at_s - TREND_S]
    headcount = _count_heads(session)
    showing = _showing(session, headcount, latest)
    if is_overdue and session.state == State.RUNNING:
        showing = Showing.STALE
    is_live = showing == Showing.LIVE
    return Snapshot(
        session_state=session.state,
        showing=showing,
        mode=session.mode,
        origin=session.origin_label,
        elapsed_s=session.duration_s,
        headcount=headcount,
        min_group_size=session.cohort.min_group_size,
        now=points[-1] if is_live else None,
        direction=_direction(trend) if is_live else None,
        trend=trend,
        marks=labels(session, since_s=trend[0].at_s) if trend else [],
        alert=is_live and _stays_low(session, points),
    )


def timeline(session: Session) -> list[Point]:
    return _points(session, session.estimates.all())


def _points(session: Session, estimates: QuerySet[Estimate]) -> list[Point]:
    rows = estimates.order_by("probe").values(
        "probe", "onset_s", "people", "is_informative", *_FIGURES
    )
    return points_of(session, rows)


def points_of(session: Session, estimates: Iterable[Mapping[str, Any]]) -> list[Point]:
    """Turn the fields of estimates into points. A figure that may not be shown is left out."""
    started_s, least = session.started_s or 0, session.cohort.min_group_size
    points = []
    for row in estimates:
        at_s = row["onset_s"] - started_s
        shown = {"probe": row["probe"], "at_s": round(at_s, 2), "people": row["people"]}
        if row.get("is_informative") and row["people"] >= least:
            shown |= {name: round(row[name], 4) for name in _FIGURES if row[name] is not None}
        if session.true_shares:
            shown["true_share"] = round(true_share(session.true_shares, at_s), 4)
        points.append(Point.model_validate(shown))
    return points


def true_share(script: Sequence[Sequence[float]], at_s: float) -> float:
    """A simulation's scripted share. The script repeats from its last point."""
    times_s, shares = zip(*script, strict=True)
    return float(np.interp(at_s % times_s[-1], times_s, shares))


def labels(session: Session, since_s: float = 0) -> list[Label]:
    marks = session.marks.filter(at_s__gte=(session.started_s or 0) + since_s)
    return [Label(at_s=mark.offset_s, kind=mark.kind, label=mark.label) for mark in marks]


def _count_heads(session: Session) -> Headcount:
    counts = dict(session.attendances.values_list("status").annotate(Count("pk")))
    return Headcount(
        connected=sum(count for status, count in counts.items() if status != Status.AWAY),
        calibrating=counts.get(Status.CALIBRATING, 0),
        ready=counts.get(Status.READY, 0),
    )


def _showing(session: Session, headcount: Headcount, latest: Estimate | None) -> Showing:
    if session.state in (State.PAUSED, State.ENDED):
        return Showing(session.state)
    last_round = transitions.rounds_of(session.pk).exclude(started_s=None).defer("result").first()
    if last_round and last_round.is_running:
        return Showing.ROUND
    least = session.cohort.min_group_size
    if headcount.ready < least <= headcount.ready + headcount.calibrating:
        return Showing.CALIBRATING
    if session.state == State.LOBBY:
        return Showing.WAITING
    if (
        latest
        and not headcount.connected
        and session.attendances.exclude(recording_since_s=None).exists()
    ):
        return Showing.STALE  # People are still there, so the fault is on the way to us.
    if headcount.ready < least:
        return Showing.TOO_FEW
    if latest is None:
        return Showing.UNCERTAIN
    resumed_s = max(session.resumed_s, (last_round and last_round.ended_s) or 0.0)
    # A replay stamps its tones in the past, so only their arrival shows whether it keeps up.
    heard_s = latest.fused_s if session.is_assembled else latest.onset_s
    if time.time() - max(heard_s, resumed_s) > session.stale_after_s:
        return Showing.STALE
    if heard_s < resumed_s:
        return Showing.UNCERTAIN
    if latest.people < least or latest.share is None:
        return Showing.TOO_FEW
    return Showing.LIVE if latest.is_informative else Showing.UNCERTAIN


def _direction(trend: list[Point]) -> str | None:
    """A change counts once it is more than half the reach of the interval."""
    now = trend[-1]
    earlier = [
        p.share for p in trend if p.at_s <= now.at_s - DIRECTION_OVER_S and p.share is not None
    ]
    if not earlier or now.share is None or now.low is None or now.high is None:
        return None
    if abs(now.share - earlier[-1]) <= max(0.1, (now.high - now.low) / 4):
        return "steady"
    return "rising" if now.share > earlier[-1] else "falling"


def _stays_low(session: Session, points: list[Point]) -> bool:
    if session.alert_below_percent is None:
        return False
    figures = [(point.at_s, point.share) for point in points if point.share is not None]
    longest_gap_s = session.stale_after_s
    for (at_s, share), (later_s, _) in reversed(list(pairwise([*figures, *figures[-1:]]))):
        # Across a pause, or any stretch without figures, nobody knows that it stayed low.
        if 100 * share >= session.alert_below_percent or later_s - at_s > longest_gap_s:
            return False
        if points[-1].at_s - at_s >= session.alert_after_s:
            return True
    return False
