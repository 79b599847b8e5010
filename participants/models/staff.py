import uuid
from collections.abc import Collection
from typing import ClassVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.utils.text import get_text_list


class Role(models.TextChoices):
    """An account holds one or more of these. Each has a field of `User`, such as `is_host`."""

    ADMINISTRATOR = "administrator"
    HOST = "host"
    ANALYST = "analyst"


# The first account needs no second one to hold a meeting.
FIRST_ROLES = (Role.ADMINISTRATOR, Role.HOST)


class UserManager(BaseUserManager["User"]):
    def get_by_natural_key(self, username: str | None) -> "User":
        return self.get(email__iexact=username)

    def create_user(
        self, email: str, roles: str | Collection[str], password: str | None, name: str = ""
    ) -> "User":
        """Make an account with one role, or with several."""
        user = self.model(email=email.lower(), name=name)
        user.set_roles([roles] if isinstance(roles, str) else roles)
        user.set_password(password)
        user.save()
        return user

    def create_superuser(self, email: str, password: str | None) -> "User":
        return self.create_user(email, FIRST_ROLES, password)


class User(AbstractBaseUser):
    """A member of staff. Participants have no account: they use a personal link."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    email = models.EmailField(unique=True)
    name = models.CharField(max_length=200, blank=True)
    is_administrator = models.BooleanField(default=False)
    is_host = models.BooleanField(default=False)
    is_analyst = models.BooleanField(default=False)
    cohorts = models.ManyToManyField("participants.Cohort", blank=True, related_name="staff")
    is_active = models.BooleanField(default=True)
    reset_requested_at = models.DateTimeField(null=True, blank=True)
    signed_out_at = models.DateTimeField(
        null=True, editable=False, help_text="Earlier sign-ins and password links are void."
    )

    objects: ClassVar[UserManager] = UserManager()

    USERNAME_FIELD = EMAIL_FIELD = "email"

    def __str__(self) -> str:
        return self.name or self.email

    def get_session_auth_hash(self) -> str:
        """Django ends a sign-in once this differs from what it was at the start."""
        ended = f":{self.signed_out_at.timestamp()}" if self.signed_out_at else ""
        return super().get_session_auth_hash() + ended

    @property
    def roles(self) -> list[Role]:
        return [role for role in Role if getattr(self, f"is_{role}")]

    def set_roles(self, roles: Collection[str]) -> None:
        """Give exactly these roles. It does not save."""
        for role in Role:
            setattr(self, f"is_{role}", role in roles)

    @property
    def roles_in_words(self) -> str:
        """Such as "administrator and host"."""
        return str(get_text_list([role.value for role in self.roles], "and")) or "no role"

    @property
    def can_link(self) -> bool:
        """Whether this is an analyst who could tell which person is behind a pseudonym.

        An administrator sees names beside pseudonyms. A host sees who comes and goes.
        """
        return self.is_analyst and (self.is_administrator or self.is_host)
