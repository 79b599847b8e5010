"""Deleting a session, which must hold no data, or be an import with nobody left."""

from django.core.exceptions import ValidationError
from django.db import transaction

from participants import audit, ledger
from participants.models import Action, User
from sessions import lifecycle
from sessions.models import Event, Origin, Session, State
from sessions.participation import membership

_DATA = (
    {"attendances__recordings__isnull": False},
    {"rounds__result__isnull": False},
    {"rounds__entrants__isnull": False},
    {"estimates__isnull": False},
    {"speech_figures__level__isnull": False},
    {"loudness__isnull": False},
)


def can_delete(session: Session) -> bool:
    own = Session.objects.filter(pk=session.pk)
    if session.origin == Origin.IMPORTED and not session.attendances.exists():
        return True
    is_under_way = own.filter(state__in=(State.RUNNING, State.PAUSED)).exists()
    return not (is_under_way or any(own.filter(**data).exists() for data in _DATA))


@transaction.atomic
def delete(session: Session, actor: User | None = None) -> None:
    """Delete the session. If it is the coming week of a series, that series stops."""
    # A headset is admitted under this lock, so no recording begins between the check and the end.
    present = list(session.attendances.select_for_update())
    if not can_delete(session):
        raise ValidationError("A session that is running, or that holds data, cannot be deleted.")
    for attendance in present:
        membership.leave(attendance)
    series, was_next = session.series, session.is_scheduled
    detail = lifecycle.audit_label(session)
    audit.record(Action.SESSION_DELETED, actor=actor, cohort=session.cohort, detail=detail)
    ledger.record(ledger.Kind.SESSION_DELETED, session.pk)
    session.delete()
    if series and not series.sessions.exists():
        series.delete()
    elif series and was_next:
        series.is_repeating = False
        series.save()


@transaction.atomic
def delete_event(event: Event, actor: User | None = None) -> None:
    """Delete the event with all its talks, or else nothing."""
    for talk in event.talks.all():
        delete(talk, actor)
    Event.objects.get(pk=event.pk).delete()
