from django.db import models
from django.utils import timezone

from participants.models import Cohort
from sessions.models.attendance import Calibration
from sessions.models.filed import Filed
from sessions.models.recording import Recording


class HistoryEntry(Filed):
    """What one calibration or one meeting showed of one person's response, and of nobody else's.

    Its document is a versioned `analytics.science` summary: means and noise, with no epochs. It
    belongs to its recording, so it is deleted with the meeting that it came from.
    """

    class Kind(models.TextChoices):
        CALIBRATION = "calibration"
        MEETING = "meeting"
        REBUILT = "rebuilt", "Rebuilt from a calibration in format 1"

    recording = models.ForeignKey(Recording, models.CASCADE, related_name="history")
    calibration = models.OneToOneField(
        Calibration, models.CASCADE, null=True, related_name="history_entry"
    )
    kind = models.CharField(max_length=16, choices=Kind)
    made_at = models.DateTimeField(default=timezone.now)
    setup = models.CharField(
        max_length=32, db_index=True, help_text="Names the channels and tones. Empty if unknown."
    )
    output_latency_s = models.FloatField(null=True)
    is_accepted = models.BooleanField(help_text="Whether the person’s later models may use it.")
    ignored_targets = models.PositiveIntegerField(default=0)
    panel = models.UUIDField(
        null=True, db_index=True, help_text="The group in which it helps the cohort’s response."
    )
    was_lent = models.BooleanField(default=False, help_text="It has been in a panel.")

    class Meta:
        verbose_name_plural = "history entries"

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of {self.made_at:%Y-%m-%d}"


class CohortResponse(models.Model):
    """The mean response of a group, which other people's models start from.

    `data` is a versioned `analytics.science` cohort, and is emptied once a newer one replaces it.
    The row stays, so that the models which rest on it can be found when a member leaves.
    """

    cohort = models.ForeignKey(Cohort, models.CASCADE, related_name="responses")
    setup = models.CharField(max_length=32)
    members = models.ManyToManyField(HistoryEntry, related_name="responses")
    people = models.PositiveSmallIntegerField()
    is_proved = models.BooleanField(help_text="It worked on members who were held out of it.")
    is_revoked = models.BooleanField(default=False, help_text="One of its members has left it.")
    data = models.JSONField(null=True)

    def __str__(self) -> str:
        return f"Response of {self.people} people in {self.cohort}"
