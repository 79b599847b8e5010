"""Staff accounts: the first administrator, invitations and roles."""

from collections.abc import Collection, Iterable
from datetime import timedelta

from axes.utils import reset as lift_lockout
from django.contrib.auth.tokens import default_token_generator
from django.core import signing
from django.db import transaction
from django.utils import timezone

from participants import audit, links
from participants.models import Action, Cohort, Role, User

FIRST_RUN_LIFETIME = timedelta(days=1)
_FIRST_RUN_SALT = "participants.first-run"


class StaffError(ValueError):
    """A change that is refused. The message says why."""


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
    return links.address("password-set", user.pk, default_token_generator.make_token(user))


def opens_password(user: User, token: str) -> bool:
    return user.is_active and default_token_generator.check_token(user, token)


@transaction.atomic
def set_password(user: User, password: str) -> None:
    """This signs out the user's other browsers, and spends their password links."""
    user.set_password(password)
    user.save(update_fields=["password"])
    lift_lockout(username=user.email)
    audit.record(Action.PASSWORD_CHANGED, actor=user)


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
    actor: User,
) -> None:
    """Save an account. Administrators may change their own other roles, but not that one."""
    if user == actor and (Role.ADMINISTRATOR not in roles or not is_active):
        raise StaffError(
            "Ask another administrator to take that role from you, or to close your account."
        )
    before = _access(user)
    user.name, user.is_active = name, is_active
    user.set_roles(roles)
    user.save(update_fields=["name", "is_active", *(f"is_{role}" for role in Role)])
    user.cohorts.set(cohorts)
    if (after := _access(user)) != before:
        audit.record(Action.ROLE_CHANGED, actor=actor, detail=f"{user.email}: {before} → {after}")


def _access(user: User) -> str:
    if not user.is_active:
        return "closed"
    if user.roles == [Role.ADMINISTRATOR]:
        return user.roles_in_words
    return f"{user.roles_in_words} of {', '.join(map(str, user.cohorts.all())) or 'no cohort'}"
