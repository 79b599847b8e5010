import re
import secrets
import uuid

from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models.functions import Lower

from participants.tokens import READABLE

SMALLEST_GROUP = 3
LONGEST_RETENTION_DAYS = 3650
MOST_GUESTS = 1000
LONGEST_CONDITION = 50
PSEUDONYM = re.compile(rf"\bP-[{READABLE}]{{6}}\b", re.IGNORECASE)


def new_pseudonym() -> str:
    """Such as P-7KQ4MX, without the characters that are easily misread."""
    return "P-" + "".join(secrets.choice(READABLE) for _ in range(6))


class Headsets(models.TextChoices):
    """What a cohort wears, as far as it decides which way of measuring works."""

    MIXED = "mixed", "A mix, or I do not know yet"
    MUSE = "muse", "Muses, or other headbands"
    TOP = "top", "Sensors on top (Unicorn, Cyton)"


class RealCohorts(models.Manager["Cohort"]):
    """Leaves out the cohorts of rehearsals, so that no list, form or import can offer one."""

    def get_queryset(self) -> models.QuerySet["Cohort"]:
        return super().get_queryset().filter(rehearsal_host=None)


class Cohort(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    name = models.CharField(max_length=200)
    min_group_size = models.PositiveSmallIntegerField(
        "minimum group size", default=8, validators=[MinValueValidator(SMALLEST_GROUP)]
    )
    retention_days = models.PositiveIntegerField(
        "retention period, in days",
        default=90,
        validators=[MinValueValidator(1), MaxValueValidator(LONGEST_RETENTION_DAYS)],
    )
    allows_guests = models.BooleanField("guests may join with a meeting’s code", default=False)
    most_guests = models.PositiveSmallIntegerField(
        "most guests in one meeting",
        default=100,
        validators=[MinValueValidator(1), MaxValueValidator(MOST_GUESTS)],
    )
    allows_linking = models.BooleanField(
        "an analyst may also be a host or an administrator", default=False
    )
    # What a host last answered in the form for a session.
    usual_headsets = models.CharField(max_length=16, choices=Headsets, default=Headsets.MIXED)
    usual_people = models.PositiveSmallIntegerField(null=True, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)
    archived_at = models.DateTimeField(null=True, blank=True)
    rehearsal_host = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        editable=False,
        related_name="+",
        help_text="Set if this is the simulated audience of that host's rehearsal.",
    )

    objects = RealCohorts()
    with_rehearsals = models.Manager["Cohort"]()

    class Meta:
        ordering = ("name", "created_at")
        constraints = (
            models.CheckConstraint(
                condition=models.Q(min_group_size__gte=SMALLEST_GROUP), name="group_size_floor"
            ),
        )

    def __str__(self) -> str:
        return self.name

    @property
    def is_rehearsal(self) -> bool:
        return self.rehearsal_host_id is not None

    @property
    def has_administering_host(self) -> bool:
        """Whether one of its hosts also sees names and consent answers, as an administrator."""
        return self.staff.filter(is_active=True, is_host=True, is_administrator=True).exists()


class Participant(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    cohort = models.ForeignKey(Cohort, models.PROTECT, related_name="participants")
    name = models.CharField(max_length=200)
    email = models.EmailField(blank=True)
    condition = models.CharField(
        max_length=LONGEST_CONDITION, blank=True, help_text="Optional. Their group in a study."
    )
    pseudonym = models.CharField(max_length=16, default=new_pseudonym, editable=False)
    created_at = models.DateTimeField(auto_now_add=True)
    archived_at = models.DateTimeField(null=True, blank=True)
    is_guest = models.BooleanField(default=False, editable=False)
    # Kept apart from `name`, which staff see. It is shown to nobody who is a host.
    guest_name = models.CharField(max_length=200, blank=True, editable=False)
    link_requested_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("cohort", "pseudonym"), name="one_pseudonym_each"),
            models.UniqueConstraint(
                "cohort", Lower("email"), condition=~models.Q(email=""), name="one_email_each"
            ),
        )

    def __str__(self) -> str:
        return self.pseudonym

    @property
    def own_name(self) -> str:
        """The name for the person's own pages and downloads."""
        return self.guest_name or self.name


class PersonalLink(models.Model):
    """Signs one participant in, until it expires or is revoked."""

    participant = models.ForeignKey(Participant, models.CASCADE, related_name="links")
    token_hash = models.CharField(max_length=64, unique=True)
    shown_to = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    created_at = models.DateTimeField(auto_now_add=True)
    expires_at = models.DateTimeField()
    revoked_at = models.DateTimeField(null=True, blank=True)

    def __str__(self) -> str:
        return f"Link of {self.participant}"
