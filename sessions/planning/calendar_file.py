"""A scheduled session as an iCalendar file (RFC 5545)."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from django.utils import timezone

from sessions import series
from sessions.guests import codes
from sessions.models import Session, State
from sessions.planning.upkeep import LOBBY_OPENS_BEFORE

NAME = "meeting.ics"
CONTENT_TYPE = "text/calendar"
# A calendar takes the file with the highest sequence number, which must fit in 32 bits.
_SEQUENCE_FROM = datetime(2026, 1, 1, tzinfo=UTC)
_ZONE_RULES_FOR = timedelta(days=5 * 366)


def render(session: Session) -> bytes:
    """Return the file. It holds no personal link, because people share their calendars."""
    from icalendar import Calendar, Event

    if session.state == State.CANCELLED:
        # A series that goes on begins a week later, which takes only this week out of a calendar.
        session = series.upcoming(session) or session
    now, url = timezone.now(), session.join_url
    starts_at = (session.starts_at or session.held_at).astimezone(
        ZoneInfo(session.time_zone or "UTC")
    )
    minutes = LOBBY_OPENS_BEFORE // timedelta(minutes=1)
    about = f"Take part with your EEG headset, from {minutes} minutes before the start: {url}"
    if code := codes.of(session):
        about += f"\nOr go to {code.page} and type {code.text}."
    event = Event()
    for name, value in {
        "uid": str(session.series_id or session.pk),
        "sequence": max(0, int((now - _SEQUENCE_FROM).total_seconds())),
        "dtstamp": now,
        "dtstart": starts_at,
        "duration": timedelta(minutes=session.length_min),
        "summary": session.title,
        "description": about,
        "url": url,
        "status": "CANCELLED" if session.state == State.CANCELLED else "CONFIRMED",
    }.items():
        event.add(name, value)
    if session.repeats:
        event.add("rrule", {"freq": "weekly"})
    calendar = Calendar()
    for name, value in {"prodid": "-//CBCI Web//EN", "version": "2.0", "method": "PUBLISH"}.items():
        calendar.add(name, value)
    calendar.add_component(event)
    calendar.add_missing_timezones(now.date() - timedelta(days=366), now.date() + _ZONE_RULES_FOR)
    return bytes(calendar.to_ical())
