"""Who may come in as a guest, and how long a guest is remembered."""

from collections.abc import Collection
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.crypto import salted_hmac

from participants import audit, consent, enrolment, erasure, ledger, links
from participants.models import Action, Cohort, ConsentForm, Participant, PersonalLink, Purpose
from participants.roster import tidy
from participants.tokens import hash_token
from sessions.models import OPEN_STATES, ClosedDoor, GuestPlace, Origin, Session, State

REPEATS_WITHIN = timedelta(minutes=10)


class RefusedError(Exception):
    """No guest can come in now. The message tells them why."""


def takes_guests(session: Session) -> bool:
    """Whether this is a meeting for guests at all, even if its door is closed just now."""
    return session.origin == Origin.LIVE and session.cohort.allows_guests


def is_closed(session: Session) -> bool:
    return ClosedDoor.objects.filter(session=session).exists()


def is_full(session: Session) -> bool:
    return session.guest_places.count() >= session.cohort.most_guests


@transaction.atomic
def set_closed(session: Session, closed: bool) -> None:
    """Guests who are already in can stay and come back. Next week's door is open again."""
    if closed:
        ClosedDoor.objects.get_or_create(session=session)
        ledger.record(ledger.Kind.DOOR_CLOSED, session.pk)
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


def link_token(session: Session, ticket: str) -> str:
    """Return the token of the personal link that the form with this random ticket gives."""
    return salted_hmac(__name__, f"{session.pk}:{ticket}", algorithm="sha256").hexdigest()


@transaction.atomic
def admit_new(
    session: Session, name: str, form: ConsentForm, purposes: Collection[Purpose], token: str
) -> PersonalLink:
    """Make a guest, with their consent, their place and a link. A refusal leaves nothing stored.

    A form that is sent again has the same `token`. It gives the same guest, with its last answer.
    """
    if Purpose.LIVE not in purposes:
        raise consent.ConsentError(
            "Taking part needs the first box. Without it you do not join, and we have stored "
            "nothing about you."
        )
    # With the lock, the second of two requests that come at once finds the first one's link.
    Session.objects.select_for_update().get(pk=session.pk)
    if link := PersonalLink.objects.filter(token_hash=hash_token(token)).first():
        _answer_again(link, name, form, purposes)
        return link
    guest = enrolment.add_guest(session.cohort, name)
    consent.give(guest, form, purposes)
    admit(session, guest)
    links.issue(guest, token=token)
    return guest.links.get()


def _answer_again(
    link: PersonalLink, name: str, form: ConsentForm, purposes: Collection[Purpose]
) -> None:
    """A repeat signs the guest in, so it is refused once it could be the browser's next user."""
    guest, answer = link.participant, consent.standing(link.participant)
    is_recent = timezone.now() - link.created_at < REPEATS_WITHIN
    if not is_recent or link.revoked_at or answer is None or guest.attendances.exists():
        raise RefusedError(
            "This form has already been used to join. If that was you, open your personal link. "
            "If not, answer the form below."
        )
    guest.guest_name = tidy(name)
    guest.save(update_fields=["guest_name"])
    if (answer.form, set(answer.purposes)) != (form, set(purposes)):
        consent.give(guest, form, purposes)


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
