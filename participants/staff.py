"""Staff accounts: the first administrator, invitations and roles."""

from collections.abc import Collection, Iterable
from datetime import timedelta

from axes.utils import reset as lift_lockout
from django.contrib.auth.tokens import PasswordResetTokenGenerator
from django.core import signing
from django.db import transaction
from django.utils import timezone

from participants import audit, ledger, links
from participants.models import Action, Cohort, Role, User
from participants.signals import staff_access_changed

FIRST_RUN_LIFETIME = timedelta(days=1)
_FIRST_RUN_SALT = "participants.first-run"


class StaffError(ValueError):
    """A change that is refused. The message says why."""


class _PasswordTokens(PasswordResetTokenGenerator):
    def _make_hash_value(self, user: User, timestamp: int) -> str:
        ended = user.signed_out_at
        return super()._make_hash_value(user, timestamp) + (str(ended.timestamp()) if ended else "")


def has_administrator() -> bool:
    return User.objects.filter(is_administrator=True, is_active=True).exists()


def first_run_link() -> str:
    return links.address("first-run", signing.dumps("", salt=_FIRST_RUN_SALT))


def opens_first_run(token: str) -> bool:
    try:
        signing.loads(token, salt=_FIRST_RUN_SALT, max_age=FIRST_RUN_LIFETIME)
    except signing.BadSignature:
        return False
    return not has_administrator()


def password_link(user: User) -> str:
    """Lets `user` choose a password. It works once, for three days."""
    return links.address("password-set", user.pk, _PasswordTokens().make_token(user))


def opens_password(user: User, token: str) -> bool:
    return user.is_active and _PasswordTokens().check_token(user, token)


@transaction.atomic
def set_password(user: User, password: str | None) -> None:
    """This signs out the user's other browsers, and spends their password links.

    With None, no password works until they choose a new one.
    """
    user.set_password(password)
    user.save(update_fields=["password"])
    lift_lockout(username=user.email)
    audit.record(Action.PASSWORD_CHANGED, actor=user)
    ledger.record(ledger.Kind.PASSWORD_CHANGED, user.pk)


@transaction.atomic
def sign_out_everywhere(user: User, actor: User | None) -> None:
    """End the account's sign-ins, password links, API tokens and overlay links, for good."""
    user.signed_out_at = timezone.now()
    user.save(update_fields=["signed_out_at"])
    staff_access_changed.send(User, user=user, actor=actor, ends_all=True)
    audit.record(Action.SIGNED_OUT, actor=actor, detail=user.email)
    ledger.record(ledger.Kind.ACCOUNT_SIGNED_OUT, user.pk)


def claim_reset(email: str, pause: timedelta) -> User | None:
    """The account to send a reset to, unless one was asked for within `pause`."""
    now = timezone.now()
    account = User.objects.filter(email__iexact=email, is_active=True)
    is_due = account.exclude(reset_requested_at__gt=now - pause).update(reset_requested_at=now)
    return account.first() if is_due else None


@transaction.atomic
def add(
    email: str,
    name: str,
    roles: Collection[str],
    cohorts: Iterable[Cohort] = (),
    *,
    password: str | None = None,
    actor: User | None = None,
) -> User:
    user = User.objects.create_user(email, roles, password, name)
    user.cohorts.set(cohorts)
    audit.record(Action.STAFF_ADDED, actor=actor, detail=f"{user.email}: {_access(user)}")
    return user


@transaction.atomic
def change(
    user: User,
    *,
    name: str,
    roles: Collection[str],
    cohorts: Iterable[Cohort],
    is_active: bool,
    actor: User | None,
) -> None:
    """Save an account. Administrators may change their own other roles, but not that one.

    Whatever rested on access that is taken away is revoked, so giving it back revives nothing.
    """
    if user == actor and (Role.ADMINISTRATOR not in roles or not is_active):
        raise StaffError(
            "Ask another administrator to take that role from you, or to close your account."
        )
    before, held, was_active = _access(user), _grants(user), user.is_active
    # Releases up to 0.3 only suspended such tokens and links, so the account may still have some.
    staff_access_changed.send(User, user=user, actor=actor, ends_all=False)
    user.name, user.is_active = name, is_active
    user.set_roles(roles)
    user.save(update_fields=["name", "is_active", *(f"is_{role}" for role in Role)])
    user.cohorts.set(cohorts)
    if (after := _access(user)) != before:
        audit.record(Action.ROLE_CHANGED, actor=actor, detail=f"{user.email}: {before} → {after}")
    if is_active != was_active:
        sign_out_everywhere(user, actor)
    staff_access_changed.send(User, user=user, actor=actor, ends_all=False)
    removed = held - _grants(user)
    if was_active and not is_active:
        ledger.record(ledger.Kind.ACCOUNT_CLOSED, user.pk, removed)
    elif removed:
        ledger.record(ledger.Kind.ACCOUNT_RESTRICTED, user.pk, removed)


def _grants(user: User) -> set[str]:
    """The account's roles and cohorts, as the ledger names them."""
    return {*map(str, user.roles), *(ledger.key(cohort.pk) for cohort in user.cohorts.all())}


def _access(user: User) -> str:
    if not user.is_active:
        return "closed"
    if user.roles == [Role.ADMINISTRATOR]:
        return user.roles_in_words
    return f"{user.roles_in_words} of {', '.join(map(str, user.cohorts.all())) or 'no cohort'}"
