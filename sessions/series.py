"""Meetings that repeat every week.

A series has at most one scheduled session. The next is made when that one opens its lobby or is
cancelled, so a change to the scheduled session also holds for the weeks after it.
"""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from sessions.models import OPEN_STATES, Series, Session, State

WEEK = timedelta(weeks=1)
# A series that nobody runs any more must not open lobbies for ever.
MOST_MISSED_WEEKS = 4
# What a session's host chose, as against what happened in it.
SETTINGS = (
    *("cohort", "title", "agenda", "mode", "tones", "check_every_s", "length_min", "time_zone"),
    *("cues", "stored_protocol", "target_codes", "standard_codes"),
    *("alert_below_percent", "alert_after_s", "show_gauge_to_participants"),
)


def set_weekly(session: Session, is_weekly: bool) -> None:
    """Begin or stop repeating after this session, which is scheduled."""
    if session.series:
        session.series.is_repeating = is_weekly
        session.series.save()
    elif is_weekly:
        # Calendars and the meeting's code know the series by this id already.
        session.series = Series.objects.create(id=session.pk)
        session.save(update_fields=["series"])


@transaction.atomic
def plan_next(session: Session) -> None:
    """Schedule the week after this session, if its series repeats and has none scheduled."""
    found = Series.objects.select_for_update(of=["self"]).filter(
        sessions=session, is_repeating=True
    )
    if (series := found.first()) is None or session.starts_at is None or upcoming(session):
        return
    if _is_abandoned(series) or session.cohort.archived_at:
        found.update(is_repeating=False)
        return
    settings = {name: getattr(session, name) for name in SETTINGS}
    # People must not learn where the rare tones come.
    settings["stored_protocol"] = session.protocol.reshuffled().model_dump(mode="json")
    series.sessions.create(
        state=State.SCHEDULED,
        starts_at=_next_week(session.starts_at, session.time_zone),
        has_invited=session.has_invited,
        **settings,
    )


def upcoming(session: Session) -> Session | None:
    """Return the scheduled session of this session's series."""
    if session.series_id is None:
        return None
    return Session.objects.filter(series=session.series_id, state=State.SCHEDULED).first()


def current(weeks: QuerySet[Session]) -> Session | None:
    """Return where a series' link leads: to the open week, else the next, else the last."""
    newest_first = weeks.order_by("-starts_at")
    return (
        newest_first.filter(state__in=OPEN_STATES).first()
        or newest_first.filter(state=State.SCHEDULED).first()
        or newest_first.first()
    )


def following(session: Session) -> Session | None:
    """Return the other week to which the link of this session's series leads, if it is not over."""
    if session.series_id is None:
        return None
    others = Session.objects.filter(series=session.series_id).exclude(pk=session.pk)
    return current(others.filter(state__in=(State.SCHEDULED, *OPEN_STATES)))


def _next_week(starts_at: datetime, zone: str) -> datetime:
    """Add weeks on the wall clock, so that the time of day survives a change to summer time."""
    following = starts_at.astimezone(ZoneInfo(zone or "UTC")) + WEEK
    while following <= timezone.now():
        following += WEEK
    return following


def _is_abandoned(series: Series) -> bool:
    over = series.sessions.filter(state=State.ENDED).order_by("-starts_at")
    return list(over.values_list("started_s")[:MOST_MISSED_WEEKS]) == [(None,)] * MOST_MISSED_WEEKS
