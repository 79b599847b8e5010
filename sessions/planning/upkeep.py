"""What happens to scheduled sessions when their time comes, or has passed."""

from contextlib import suppress
from datetime import datetime, timedelta

from django.core.exceptions import ValidationError
from django.utils import timezone

from sessions import lifecycle
from sessions.models import OPEN_STATES, Session, State

LOBBY_OPENS_BEFORE = timedelta(minutes=15)
MISSED_AFTER = timedelta(hours=12)


def is_due(session: Session) -> bool:
    """Whether it is time for a scheduled session's lobby to open."""
    return session.held_at <= timezone.now() + LOBBY_OPENS_BEFORE


def follow_the_clock() -> None:
    """Open, start and end the sessions that are due, and end lobbies that nobody started."""
    now = timezone.now()
    due = Session.objects.filter(state=State.SCHEDULED, starts_at__lte=now + LOBBY_OPENS_BEFORE)
    for session in due.select_related("cohort"):
        with suppress(ValidationError):  # Its host has just moved it on.
            (lifecycle.cancel if session.cohort.archived_at else lifecycle.open_lobby)(session)
    timed = Session.objects.filter(follows_clock=True, state__in=OPEN_STATES, starts_at__lte=now)
    for session in timed:
        with suppress(ValidationError):
            _start_or_end(session, now)
    # A lobby that somebody used lately stays, since its host may only be late.
    missed = Session.objects.filter(state=State.LOBBY, starts_at__lt=now - MISSED_AFTER)
    for session in missed.exclude(attendances__has_left=False):
        lifecycle.end(session)


def _start_or_end(session: Session, now: datetime) -> None:
    """It waits for the first person, so that a series which nobody comes to still stops."""
    assert session.starts_at is not None
    if now >= session.starts_at + timedelta(minutes=session.length_min):
        lifecycle.end(session)
    elif session.state == State.LOBBY and session.attendances.filter(has_left=False).exists():
        lifecycle.start(session)
