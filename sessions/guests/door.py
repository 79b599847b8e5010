"""Who may come in as a guest, and how long a guest is remembered."""

from collections.abc import Collection
from datetime import datetime

from django.db import transaction
from django.db.models import Q

from participants import audit, consent, enrolment, erasure
from participants.models import Action, Cohort, ConsentForm, Participant, Purpose
from sessions.models import OPEN_STATES, ClosedDoor, GuestPlace, Origin, Session, State


class RefusedError(Exception):
    """No guest can come in now. The message tells them why."""


def takes_guests(session: Session) -> bool:
    """Whether this is a meeting for guests at all, even if its door is closed just now."""
    return session.origin == Origin.LIVE and session.cohort.allows_guests


def is_closed(session: Session) -> bool:
    return ClosedDoor.objects.filter(session=session).exists()


def is_full(session: Session) -> bool:
    return session.guest_places.count() >= session.cohort.most_guests


def set_closed(session: Session, closed: bool) -> None:
    """Guests who are already in can stay and come back. Next week's door is open again."""
    if closed:
        ClosedDoor.objects.get_or_create(session=session)
    else:
        ClosedDoor.objects.filter(session=session).delete()


def refusal(session: Session) -> str:
    """Say why no more guests can come in. It is empty if they can."""
    if not takes_guests(session) or session.cohort.archived_at:
        return "This meeting does not take guests."
    if session.state == State.CANCELLED:
        return "This meeting was cancelled."
    if session.state == State.ENDED:
        return "This meeting has ended."
    if is_closed(session):
        return "The host has closed this meeting to new guests."
    if is_full(session):
        return "This meeting has no room for more guests."
    return ""


@transaction.atomic
def admit_new(
    session: Session, name: str, form: ConsentForm, purposes: Collection[Purpose]
) -> Participant:
    """Make a guest, with their consent and their place. A refusal leaves nothing stored."""
    if Purpose.LIVE not in purposes:
        raise consent.ConsentError(
            "Taking part needs the first box. Without it you do not join, and we have stored "
            "nothing about you."
        )
    guest = enrolment.add_guest(session.cohort, name)
    consent.give(guest, form, purposes)
    admit(session, guest)
    return guest


@transaction.atomic
def admit(session: Session, guest: Participant) -> None:
    """Give a guest of the cohort a place in this session."""
    # The lock makes guests who arrive at once take turns, so that the limit holds.
    session = Session.objects.select_for_update().get(pk=session.pk)
    if session.guest_places.filter(guest=guest).exists():
        return
    if reason := refusal(session):
        raise RefusedError(reason)
    session.guest_places.create(guest=guest)
    detail = f"Came as a guest to session {session.pk}"
    audit.record(Action.PARTICIPANT_CHANGED, actor=guest, detail=detail)


def forget_guests(cohort: Cohort, before: datetime) -> None:
    """Erase the guests whose last meeting was before this time, and whose data has expired."""
    recent = GuestPlace.objects.filter(
        Q(session__state__in=(State.SCHEDULED, *OPEN_STATES))
        | Q(session__ended_s__gte=before.timestamp())
    )
    old = cohort.participants.filter(is_guest=True, created_at__lt=before, attendances=None)
    for guest in old.exclude(places__in=recent):
        erasure.expire(guest)
