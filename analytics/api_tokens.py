"""Bearer tokens. One acts as its user, with whatever roles and cohorts they have at that moment."""

from datetime import timedelta

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from analytics.models import ApiToken
from participants import audit, ledger
from participants.models import Action, Role, User
from participants.tokens import hash_token, new_token

ROLES = (Role.HOST, Role.ANALYST)
MOST_EACH = 20
_PREFIX = "cbci_"  # Lets a secret scanner, or a person, tell what has leaked.
_NOTE_USE_EVERY = timedelta(minutes=1)


@transaction.atomic
def issue(user: User, name: str) -> str:
    """Make a token. Only its hash is kept, so it can be shown just this once."""
    if user.api_tokens.count() >= MOST_EACH:
        raise ValidationError(f"You have {MOST_EACH} tokens. Revoke one first.")
    token = _PREFIX + new_token()
    user.api_tokens.create(name=name, token_hash=hash_token(token))
    audit.record(Action.API_TOKEN_CREATED, actor=user, detail=name)
    return token


@transaction.atomic
def revoke(token: ApiToken, actor: User | None = None) -> None:
    detail = token.name if actor == token.user else f"{token.user.email}: {token.name}"
    audit.record(Action.API_TOKEN_REVOKED, actor=actor, detail=detail)
    ledger.record(ledger.Kind.API_TOKEN_REVOKED, token.pk)
    token.delete()


def user_of(token: str) -> User | None:
    """The active host or analyst whose token this is."""
    is_staff = Q(user__is_host=True) | Q(user__is_analyst=True)
    valid = ApiToken.objects.filter(is_staff, user__is_active=True, token_hash=hash_token(token))
    found = valid.select_related("user").first()
    if found is None:
        return None
    now = timezone.now()
    if found.last_used_at is None or now - found.last_used_at > _NOTE_USE_EVERY:
        ApiToken.objects.filter(pk=found.pk).update(last_used_at=now)
    return found.user
