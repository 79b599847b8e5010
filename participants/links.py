"""Personal links: how a participant signs in without a password."""

from datetime import timedelta
from urllib.parse import urlsplit

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.urls import resolve, reverse
from django.utils import timezone

from participants import audit, consent, ledger
from participants.models import Action, Cohort, Consent, Participant, PersonalLink, User
from participants.signals import announce_access_change
from participants.tokens import hash_token, new_token

LIFETIME = timedelta(days=30)
# Nobody can mail a guest a new link, so theirs lasts until they are erased.
GUEST_LIFETIME = timedelta(days=100 * 365)
MOST_OF_A_GUEST = 20


def address(route: str, *args: object) -> str:
    """A page's full address. It comes from the settings, never from a request's Host header."""
    return str(settings.PUBLIC_URL) + reverse(route, args=args)


@transaction.atomic
def issue(participant: Participant, shown_to: User | None = None, token: str = "") -> str:
    """Make a link and return its address, which cannot be recovered later.

    `shown_to` is the administrator who is handed the link to pass on. A caller who gives the
    `token` must make sure that nobody can guess it.
    """
    link = make(participant, shown_to, token)
    detail = "Personal link, shown to be passed on" if shown_to else "Personal link"
    audit.record(Action.LINK_ISSUED, actor=shown_to, participant=participant, detail=detail)
    return link


@transaction.atomic
def make(participant: Participant, shown_to: User | None = None, token: str = "") -> str:
    """The same without the audit entry, which the caller makes once the link has gone out."""
    token = token or new_token()
    consent.hand_over(participant)
    expires_at = timezone.now() + (GUEST_LIFETIME if participant.is_guest else LIFETIME)
    participant.links.create(token_hash=hash_token(token), shown_to=shown_to, expires_at=expires_at)
    return address("personal-link", token)


def discard(link: str) -> None:
    """Forget a link that reached nobody, so that its owner still counts as lacking one."""
    token = resolve(urlsplit(link).path).kwargs["token"]
    PersonalLink.objects.filter(token_hash=hash_token(token)).delete()


def unrevoked() -> QuerySet[PersonalLink]:
    """The links with which a person can withdraw and erase. That right does not expire."""
    return PersonalLink.objects.filter(revoked_at=None)


def valid() -> QuerySet[PersonalLink]:
    return unrevoked().filter(expires_at__gt=timezone.now())


def lacking(cohort: Cohort) -> QuerySet[Participant]:
    """The people who have no valid link. Guests and seats with a recorded basis need none."""
    seats = Consent.objects.filter(form=None, ended_at=None).values("participant")
    people = cohort.participants.filter(archived_at=None, is_guest=False).exclude(pk__in=seats)
    return people.exclude(pk__in=valid().values("participant"))


def find(token: str) -> PersonalLink | None:
    """Return the link unless it was revoked. It may have expired."""
    return unrevoked().filter(token_hash=hash_token(token)).select_related("participant").first()


@transaction.atomic
def revoke(participant: Participant, actor: User | None = None) -> None:
    """Revoke all the person's links, which signs out every browser that opened one."""
    if unrevoked().filter(participant=participant).update(revoked_at=timezone.now()):
        audit.record(Action.LINK_REVOKED, actor=actor, participant=participant)
        ledger.record(ledger.Kind.LINKS_REVOKED, participant.pk)
        announce_access_change(participant.pk)
