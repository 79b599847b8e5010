"""Meetings that repeat every week.

Only the coming week has a session. The next is made when that one opens its lobby or is cancelled,
so a change to its settings also holds for the weeks after it.
"""

from collections.abc import Collection, Iterator
from datetime import date, datetime, timedelta
from itertools import count, islice
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from sessions.models import NOT_OVER, OPEN_STATES, ChangedWeek, Series, Session, State

WEEK = timedelta(weeks=1)
# A series that nobody runs any more must not open lobbies for ever.
MOST_MISSED_WEEKS = 4
WEEKS_AHEAD = 52
SHARING = ("alert_below_percent", "alert_after_s", "show_gauge_to_participants")
# What a session's host chose, as against what happened in it.
SETTINGS = (
    *("cohort", "title", "agenda", "mode", "tones", "check_every_s", "length_min", "time_zone"),
    *("cues", "stored_protocol", "target_codes", "standard_codes", "follows_clock", *SHARING),
    "condition",
)


class Week(NamedTuple):
    """`usual` is its time without a change. `starts_at` is None if it is cancelled."""

    day: date
    usual: datetime
    starts_at: datetime | None


def set_weekly(session: Session, is_weekly: bool, has_new_time: bool = False) -> None:
    """Begin or stop repeating after this session, which is scheduled.

    With `has_new_time`, its time becomes the usual one, and single weeks' changes are dropped.
    """
    if not (session.series or is_weekly):
        return
    # Calendars and the meeting's code know the series by the session's id already.
    series = session.series or Series(id=session.pk)
    if session.starts_at and (has_new_time or session.week is None):
        local = session.starts_at.astimezone(session.zone)
        session.week = series.first_week = local.date()
        series.time_of_day = local.time()
        ChangedWeek.objects.filter(series=series.pk).delete()
    series.is_repeating, session.series = is_weekly, series
    series.save()
    session.save(update_fields=["series", "week"])


def stop(session: Session) -> list[Session]:
    """Stop repeating, and return the series' other weeks that were already scheduled."""
    Series.objects.filter(sessions=session).update(is_repeating=False)
    others = Session.objects.filter(series__sessions=session, state=State.SCHEDULED)
    return list(others.exclude(pk=session.pk))


def carry_over(session: Session, fields: Collection[str]) -> None:
    """Give the coming week what was changed in this one, whose lobby is open."""
    changed = {name: getattr(session, name) for name in SETTINGS if name in fields}
    if changed and session.is_open and (coming := upcoming(session)):
        Session.objects.filter(pk=coming.pk).update(**changed)


def note_change(session: Session, day: date, starts_at: datetime | None) -> None:
    """Remember the time of one week of the session's series, or that it is cancelled."""
    own: dict[str, Any] = {"series_id": session.series_id, "week": day}
    if starts_at and starts_at.timestamp() == usual_start(session, day).timestamp():
        ChangedWeek.objects.filter(**own).delete()
    else:
        ChangedWeek.objects.update_or_create(**own, defaults={"starts_at": starts_at})


def usual_start(session: Session, day: date) -> datetime:
    """It is on the wall clock, so that it survives a change to summer time."""
    assert session.series is not None
    assert session.series.time_of_day is not None
    return datetime.combine(day, session.series.time_of_day, session.zone)


def first_start(session: Session) -> datetime:
    assert session.series is not None
    assert session.series.first_week is not None
    return usual_start(session, session.series.first_week)


def coming_weeks(session: Session) -> list[Week]:
    """Return a year of weeks from this session's own, if it repeats."""
    return list(islice(_weeks_from(session), WEEKS_AHEAD)) if session.repeats else []


def changed_weeks(session: Session, with_past: bool = False) -> list[Week]:
    found = ChangedWeek.objects.filter(series__sessions=session).order_by("week")
    weeks = [
        Week(day, usual_start(session, day), starts_at and starts_at.astimezone(session.zone))
        for day, starts_at in found.values_list("week", "starts_at")
    ]
    return [week for week in weeks if with_past or (week.starts_at or week.usual) > timezone.now()]


@transaction.atomic
def plan_next(session: Session) -> None:
    """Schedule the week after this session, if its series repeats and has no later one."""
    found = Series.objects.select_for_update(of=["self"]).filter(
        sessions=session, is_repeating=True
    )
    series = found.first()
    if series is None or session.week is None or series.sessions.filter(week__gt=session.week):
        return
    if _is_abandoned(series) or session.cohort.archived_at:
        found.update(is_repeating=False)
        return
    settings = {name: getattr(session, name) for name in SETTINGS}
    # People must not learn where the rare tones come.
    settings["stored_protocol"] = session.protocol.reshuffled().model_dump(mode="json")
    later, now = islice(_weeks_from(session), 1, None), timezone.now()
    week = next(week for week in later if week.starts_at and week.starts_at > now)
    coming = series.sessions.create(
        state=State.SCHEDULED,
        starts_at=week.starts_at,
        week=week.day,
        has_invited=session.has_invited,
        **settings,
    )
    coming.hosts.set(session.hosts.all())


def upcoming(session: Session) -> Session | None:
    """Return the next scheduled session of this session's series."""
    if session.series_id is None:
        return None
    scheduled = Session.objects.filter(series=session.series_id, state=State.SCHEDULED)
    return scheduled.order_by("starts_at").first()


def current(weeks: QuerySet[Session]) -> Session | None:
    """Return where a series' link leads: to the open week, else the next, else the last."""
    newest_first = weeks.order_by("-starts_at")
    return (
        newest_first.filter(state__in=OPEN_STATES).first()
        or newest_first.filter(state=State.SCHEDULED).last()
        or newest_first.first()
    )


def following(session: Session) -> Session | None:
    """Return the other week to which the link of this session's series leads, if it is not over."""
    if session.series_id is None:
        return None
    others = Session.objects.filter(series=session.series_id).exclude(pk=session.pk)
    return current(others.filter(state__in=NOT_OVER))


def _weeks_from(session: Session) -> Iterator[Week]:
    assert session.week is not None
    changed = {week.day: week for week in changed_weeks(session, with_past=True)}
    for number in count():
        usual = usual_start(session, day := session.week + number * WEEK)
        yield changed.get(day, Week(day, usual, usual))


def _is_abandoned(series: Series) -> bool:
    over = series.sessions.filter(state=State.ENDED).order_by("-starts_at")
    return list(over.values_list("started_s")[:MOST_MISSED_WEEKS]) == [(None,)] * MOST_MISSED_WEEKS
