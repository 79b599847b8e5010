"""What happens to scheduled sessions when their time comes, or has passed."""

from contextlib import suppress
from datetime import timedelta

from django.core.exceptions import ValidationError
from django.utils import timezone

from sessions import lifecycle
from sessions.models import Session, State

LOBBY_OPENS_BEFORE = timedelta(minutes=15)
MISSED_AFTER = timedelta(hours=12)


def follow_the_clock() -> None:
    """Open the lobbies that are due, and end those whose meeting nobody started."""
    now = timezone.now()
    due = Session.objects.filter(state=State.SCHEDULED, starts_at__lte=now + LOBBY_OPENS_BEFORE)
    for session in due.select_related("cohort"):
        with suppress(ValidationError):  # Its host has just moved it on.
            (lifecycle.cancel if session.cohort.archived_at else lifecycle.open_lobby)(session)
    # A lobby that somebody used lately stays, since its host may only be late.
    missed = Session.objects.filter(state=State.LOBBY, starts_at__lt=now - MISSED_AFTER)
    for session in missed.exclude(attendances__has_left=False):
        lifecycle.end(session)
