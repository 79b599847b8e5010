"""A session's links for its speaker and for a spreadsheet. Only their hashes are stored."""

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from participants import audit, ledger
from participants.links import address
from participants.models import Action, User
from participants.tokens import hash_token, new_token
from sessions import access
from sessions.models import Session, SessionLink

Kind = SessionLink.Kind
_ROUTES = {Kind.SPEAKER.value: "speaker-link", Kind.CSV.value: "csv-link"}


@transaction.atomic
def issue(session: Session, kind: str, maker: User) -> str:
    """Make a link in place of any earlier one of its kind, and return its address."""
    Session.objects.select_for_update(no_key=True).get(pk=session.pk)  # Two presses take turns.
    revoke(session.links.filter(kind=kind), maker)
    token = new_token()
    link = session.links.create(kind=kind, maker=maker, token_hash=hash_token(token))
    audit.record(Action.LINK_ISSUED, actor=maker, cohort=session.cohort, detail=str(link))
    return address(_ROUTES[kind], token)


@transaction.atomic
def revoke(links: QuerySet[SessionLink], actor: User | None = None) -> None:
    for link in links.select_related("session__cohort"):
        audit.record(Action.LINK_REVOKED, actor=actor, cohort=link.session.cohort, detail=str(link))
        ledger.record(ledger.Kind.SESSION_LINK_REVOKED, link.pk)
        link.delete()


def with_token(kind: str, token: str) -> SessionLink | None:
    return valid(SessionLink.objects.filter(kind=kind, token_hash=hash_token(token)))


def valid(links: QuerySet[SessionLink]) -> SessionLink | None:
    """Return the one link among these, unless it has expired or its maker has lost the session."""
    link = links.select_related("session__cohort", "maker").first()
    if link is None or (link.expires_at and link.expires_at < timezone.now()):
        return None
    is_theirs = link.maker.is_active and access.find(link.maker, link.session_id)
    return link if is_theirs and access.may_run(link.maker, link.session) else None
