"""Moving or cancelling one week of a series."""

from datetime import date, datetime, timedelta

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone

from participants import audit
from participants.models import Action, User
from sessions import lifecycle, series
from sessions.messaging import changes
from sessions.models import Session, State

# Any further, and two weeks could change places.
FURTHEST_DAYS = 3


@transaction.atomic
def change(session: Session, day: date, starts_at: datetime | None, actor: User) -> None:
    """Give the week of `day` another time, or with None cancel it. `session` is the next week's."""
    week = next((week for week in series.coming_weeks(session) if week.day == day), None)
    if week is None:
        raise ValidationError("That week is no longer to come.")
    if starts_at and starts_at <= timezone.now():
        raise ValidationError("That time is in the past.")
    if starts_at:
        require_near(starts_at, week.usual)
    own = Session.objects.filter(series=session.series_id, week=day).first()
    if own and own.state != State.SCHEDULED:
        raise ValidationError("That week has a page of its own by now, and cannot be changed here.")
    if own and starts_at is None:
        lifecycle.cancel(own, actor)
        return
    series.note_change(session, day, starts_at)
    if own:
        Session.objects.filter(pk=own.pk).update(starts_at=starts_at)
        changes.session_changed(own.pk)
    elif starts_at is None:
        detail = f"{lifecycle.audit_label(session)}, the week of {day}"
        audit.record(Action.SESSION_CANCELLED, actor=actor, cohort=session.cohort, detail=detail)


def require_near(starts_at: datetime, usual: datetime) -> None:
    if abs(starts_at - usual) > timedelta(days=FURTHEST_DAYS):
        raise ValidationError(f"One week can be moved by at most {FURTHEST_DAYS} days.")
