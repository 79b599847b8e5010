from django.db import models

from sessions.models import Session


class SpeechFigure(models.Model):
    """How closely the group followed the speaker in the `window_s` that end at `end_s`.

    `level` is 1 when the group follows as closely as in its baseline. A figure never changes, and
    it outlives an erasure, so it holds nothing about any one person.
    """

    class State(models.TextChoices):
        LEARNING = "learning"
        SILENT = "silent", "Nobody is speaking"
        TOO_FEW = "too_few", "Too few people"
        NO_TRACKING = "no_tracking", "No tracking above chance"
        MEASURED = "measured"

    session = models.ForeignKey(
        Session, models.CASCADE, related_name="speech_figures", db_index=False
    )
    number = models.PositiveIntegerField()
    end_s = models.FloatField()
    made_s = models.FloatField()
    window_s = models.FloatField()
    people = models.PositiveIntegerField()
    state = models.CharField(max_length=16, choices=State)
    level = models.FloatField(null=True)
    low = models.FloatField(null=True)
    high = models.FloatField(null=True)

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("session", "number"), name="one_figure_per_step"),
        )

    def __str__(self) -> str:
        return f"Step {self.number} of {self.session}"
