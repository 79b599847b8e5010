import uuid

from django.db import models
from django.utils import timezone

from participants.models.people import Cohort, Participant


class Purpose(models.TextChoices):
    """What a participant agrees to, one by one. Each value is a field of `Consent`."""

    LIVE = "live", "Live group estimate"
    KEEP_RAW = "keep_raw", "Keeping raw EEG"
    RESEARCH = "research", "Research analysis and export"
    COHORT = "cohort_use", "Helping newcomers to start"


class ConsentForm(models.Model):
    """One published version. The database refuses to change it: see `participants.triggers`."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    cohort = models.ForeignKey(Cohort, models.CASCADE, related_name="consent_forms")
    version = models.PositiveIntegerField()
    text = models.TextField("information")
    live_text = models.TextField(Purpose.LIVE.label)
    keep_raw_text = models.TextField(Purpose.KEEP_RAW.label)
    research_text = models.TextField(Purpose.RESEARCH.label)
    cohort_use_text = models.TextField(Purpose.COHORT.label, blank=True, default="")
    # The cohort's settings on the day of publication, which the form promises.
    min_group_size = models.PositiveSmallIntegerField()
    retention_days = models.PositiveIntegerField()
    allows_guests = models.BooleanField(default=False)
    allows_linking = models.BooleanField(default=False)
    terms_version = models.PositiveSmallIntegerField(
        default=2, help_text="Which wording of its promises it was published with."
    )
    published_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ("-version",)
        constraints = (
            models.UniqueConstraint(fields=("cohort", "version"), name="one_form_per_version"),
        )

    def __str__(self) -> str:
        return f"Consent form, version {self.version}"

    @property
    def wording(self) -> dict[Purpose, str]:
        """The words for each purpose that this form asks about. It asks about no other."""
        return {purpose: text for purpose in Purpose if (text := getattr(self, f"{purpose}_text"))}


class Consent(models.Model):
    """One answer to one form. It stands until it is withdrawn or replaced."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    participant = models.ForeignKey(Participant, models.CASCADE, related_name="consents")
    form = models.ForeignKey(ConsentForm, models.PROTECT, null=True, related_name="consents")
    basis = models.TextField(blank=True, help_text="For simulated or recorded EEG, with no form.")
    live = models.BooleanField()
    keep_raw = models.BooleanField()
    research = models.BooleanField()
    cohort_use = models.BooleanField(default=False)
    given_at = models.DateTimeField(auto_now_add=True)
    ended_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ("-given_at",)
        constraints = (
            models.UniqueConstraint(
                fields=("participant",),
                condition=models.Q(ended_at=None),
                name="one_standing_consent",
            ),
        )

    def __str__(self) -> str:
        return f"Consent of {self.participant}"

    @property
    def purposes(self) -> list[Purpose]:
        return [purpose for purpose in Purpose if getattr(self, purpose)]

    @property
    def summary(self) -> str:
        return ", ".join(str(purpose.label) for purpose in self.purposes) or "Nothing"
