"""Who may come in as a guest, and how long a guest is remembered."""

from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.crypto import salted_hmac

from participants import audit, consent, enrolment, erasure, ledger, links
from participants.models import Action, Cohort, ConsentForm, Participant, PersonalLink, Purpose
from participants.roster import tidy
from participants.tokens import hash_token
from sessions.models import NOT_OVER, ClosedDoor, Event, GuestPlace, Origin, State, Venue

REPEATS_WITHIN = timedelta(minutes=10)


class RefusedError(Exception):
    """No guest can come in now. The message tells them why."""


def takes_guests(venue: Venue) -> bool:
    """Whether this is a meeting for guests at all, even if its door is closed just now."""
    is_real = isinstance(venue, Event) or (venue.origin == Origin.LIVE and not venue.condition)
    return is_real and venue.cohort.allows_guests


def is_closed(venue: Venue) -> bool:
    return ClosedDoor.objects.filter(**_of(venue)).exists()


def is_full(venue: Venue) -> bool:
    return venue.guest_places.count() >= venue.cohort.most_guests


@transaction.atomic
def set_closed(venue: Venue, closed: bool) -> None:
    """Guests who are already in can stay and come back. Next week's door is open again."""
    if closed:
        ClosedDoor.objects.get_or_create(**_of(venue))
        is_event = isinstance(venue, Event)
        ledger.record(ledger.Kind.EVENT_CLOSED if is_event else ledger.Kind.DOOR_CLOSED, venue.pk)
    else:
        ClosedDoor.objects.filter(**_of(venue)).delete()


def _of(venue: Venue) -> dict[str, Any]:
    return {"event" if isinstance(venue, Event) else "session": venue}


def refusal(venue: Venue) -> str:
    """Say why no more guests can come in. It is empty if they can."""
    if isinstance(venue, Event):
        noun, states = "event", set(venue.talks.values_list("state", flat=True))
    else:
        noun, states = "meeting", {venue.state}
    if not takes_guests(venue) or venue.cohort.archived_at:
        return f"This {noun} does not take guests."
    if states == {State.CANCELLED}:
        return f"This {noun} was cancelled."
    if states and states.isdisjoint(NOT_OVER):
        return f"This {noun} has ended."
    if is_closed(venue):
        return f"The host has closed this {noun} to new guests."
    if is_full(venue):
        return f"This {noun} has no room for more guests."
    return ""


def link_token(venue: Venue, ticket: str) -> str:
    """Return the token of the personal link that the form with this random ticket gives."""
    return salted_hmac(__name__, f"{venue.pk}:{ticket}", algorithm="sha256").hexdigest()


@transaction.atomic
def admit_new(
    venue: Venue, name: str, form: ConsentForm, purposes: Collection[Purpose], token: str
) -> PersonalLink:
    """Make a guest, with their consent, their place and a link. A refusal leaves nothing stored.

    A form that is sent again has the same `token`. It gives the same guest, with its last answer.
    """
    # With the lock, the second of two requests that come at once finds the first one's link.
    _locked(venue)
    if link := PersonalLink.objects.filter(token_hash=hash_token(token)).first():
        _answer_again(link, name, form, purposes)
        return link
    guest = enrolment.add_guest(venue.cohort, name)
    consent.give(guest, form, purposes)
    admit(venue, guest)
    links.issue(guest, token=token)
    return guest.links.get()


def _locked(venue: Venue) -> Venue:
    return type(venue).objects.select_for_update().get(pk=venue.pk)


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
def admit(venue: Venue, guest: Participant) -> None:
    """Give a guest of the cohort a place in this session or event."""
    venue = _locked(venue)  # Guests who arrive at once take turns, so that the limit holds.
    if venue.guest_places.filter(guest=guest).exists():
        return
    if reason := refusal(venue):
        raise RefusedError(reason)
    venue.guest_places.create(guest=guest)
    detail = f"Came as a guest to {next(iter(_of(venue)))} {venue.pk}"
    audit.record(Action.PARTICIPANT_CHANGED, actor=guest, detail=detail)


def forget_guests(cohort: Cohort, before: datetime) -> None:
    """Erase the guests whose last meeting was before this time, and whose data has expired."""
    held = cohort.sessions.filter(Q(state__in=NOT_OVER) | Q(ended_s__gte=before.timestamp()))
    recent = GuestPlace.objects.filter(Q(session__in=held) | Q(event__in=held.values("event")))
    old = cohort.participants.filter(is_guest=True, created_at__lt=before, attendances=None)
    for guest in old.exclude(places__in=recent):
        erasure.expire(guest)
