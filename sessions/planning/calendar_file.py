"""A scheduled session as an iCalendar file (RFC 5545), to download or to mail (RFC 5546)."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from email.utils import parseaddr
from typing import TYPE_CHECKING

from django.conf import settings
from django.utils import timezone

from sessions import series
from sessions.guests import codes
from sessions.models import Session, State
from sessions.planning.calendar_zone import timezone_from
from sessions.planning.upkeep import LOBBY_OPENS_BEFORE

if TYPE_CHECKING:
    from icalendar import Calendar, Event

CONTENT_TYPE = "text/calendar"
# A calendar takes the file with the highest sequence number, which must fit in 32 bits.
_SEQUENCE_FROM = datetime(2026, 1, 1, tzinfo=UTC)


def render(session: Session) -> bytes:
    """Return the file. It holds no personal link, because people share their calendars."""
    return bytes(_calendar(session, "PUBLISH").to_ical())


def for_mail(session: Session) -> tuple[str, Callable[[str], str]]:
    """Return the method, and what makes the file for an address. It names no other attendee."""
    method = "CANCEL" if _shown(session).state == State.CANCELLED else "REQUEST"
    calendar = _calendar(session, method)

    def file_for(address: str) -> str:
        for event in calendar.events:
            event.pop("attendee", None)
            event.add("attendee", f"mailto:{address}", {"ROLE": "OPT-PARTICIPANT", "RSVP": "FALSE"})
        return str(calendar.to_ical().decode())

    return method, file_for


def _shown(session: Session) -> Session:
    """A cancelled week's file is that of its series, if that goes on."""
    return (session.state == State.CANCELLED and series.upcoming(session)) or session


def _calendar(session: Session, method: str) -> "Calendar":
    from icalendar import Calendar

    session, calendar = _shown(session), Calendar()
    for name, value in {"prodid": "-//CBCI Web//EN", "version": "2.0", "method": method}.items():
        calendar.add(name, value)
    zone = session.zone
    starts_at = (session.starts_at or session.held_at).astimezone(zone)
    main = _event(session, series.first_start(session) if session.repeats else starts_at)
    if zone.key != "UTC":
        calendar.add_component(timezone_from(zone, main.start.year - 1))
    calendar.add_component(main)
    if session.repeats:
        main.add("rrule", {"freq": "weekly"})
        for week in series.changed_weeks(session, with_past=True):
            if week.starts_at is None:
                main.add("exdate", week.usual)
            else:
                calendar.add_component(moved := _event(session, week.starts_at))
                moved.add("recurrence-id", week.usual)
    return calendar


def _event(session: Session, starts_at: datetime) -> "Event":
    from icalendar import Event

    now, url, event = timezone.now(), session.join_url, Event()
    minutes = LOBBY_OPENS_BEFORE // timedelta(minutes=1)
    about = f"Take part with your EEG headset, from {minutes} minutes before the start: {url}"
    if code := codes.of(session):
        about += f"\nOr go to {code.page} and type {code.text}."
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
    # A mail program applies a change only if it comes from the organiser's address.
    name, address = parseaddr(settings.DEFAULT_FROM_EMAIL)
    event.add("organizer", f"mailto:{address}", {"CN": name or "CBCI"})
    return event
