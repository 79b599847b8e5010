"""What happens at a moment of a session: marks, pauses and checks."""

from django.db import models

from sessions.models.session import Session


class Mark(models.Model):
    """A moment worth finding again, or the start of a segment, such as an agenda item."""

    class Kind(models.TextChoices):
        MOMENT = "moment"
        AGENDA = "agenda", "Agenda item"

    session = models.ForeignKey(Session, models.CASCADE, related_name="marks")
    kind = models.CharField(max_length=16, choices=Kind)
    label = models.CharField(max_length=200)
    at_s = models.FloatField()
    end_s = models.FloatField(null=True, help_text="If empty, a segment lasts until the next.")

    class Meta:
        ordering = ("at_s",)

    def __str__(self) -> str:
        return self.label

    @property
    def offset_s(self) -> float:
        return self.at_s - (self.session.started_s or 0)


class Pause(models.Model):
    """A time in which the host had paused the session. `to_s` is empty until it went on."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="pauses")
    from_s = models.FloatField()
    to_s = models.FloatField(null=True)

    def __str__(self) -> str:
        return f"Pause at {self.from_s:.0f} in {self.session}"


class Check(models.Model):
    """An attention check: a soft cue at `cue_s`, and then about half a minute of counting.

    Its `probes` are numbered from `first_probe`, so no two checks of a session share a number.
    Among continuous tones it is a gain check, whose probes are some of the session's own.
    """

    session = models.ForeignKey(Session, models.CASCADE, related_name="checks", db_index=False)
    cue_s = models.FloatField()
    end_s = models.FloatField()
    first_probe = models.PositiveIntegerField()
    probes = models.PositiveSmallIntegerField()
    asked = models.PositiveIntegerField(default=0, help_text="How many people were ready for it.")

    class Meta:
        ordering = ("first_probe",)
        constraints = (
            models.UniqueConstraint(fields=("session", "first_probe"), name="one_check_at_a_time"),
        )

    def __str__(self) -> str:
        return f"Check at {self.cue_s:.0f} in {self.session}"

    @property
    def probe_numbers(self) -> range:
        return range(self.first_probe, self.first_probe + self.probes)
