from django.db import models

from sessions.models import Attendance, Session


class BaseSpeechFigure(models.Model):
    """How closely a group followed the speaker in the `window_s` that end at `end_s`.

    `level` is 1 when the group follows as closely as in its baseline. A figure never changes, and
    it outlives an erasure, so it holds nothing about any one person.
    """

    class State(models.TextChoices):
        LEARNING = "learning"
        GATHERING = "gathering", "Too little speech since a break"
        SILENT = "silent", "Nobody is speaking"
        TOO_FEW = "too_few", "Too few people"
        NO_TRACKING = "no_tracking", "No tracking above chance"
        SOUND_CHANGED = "sound_changed", "The sound has changed"
        MEASURED = "measured"

    number = models.PositiveIntegerField()
    end_s = models.FloatField()
    made_s = models.FloatField()
    window_s = models.FloatField()
    people = models.PositiveIntegerField()
    group_size = models.PositiveIntegerField(
        null=True, help_text="How many in its sums counted towards the minimum, if it has any."
    )
    state = models.CharField(max_length=16, choices=State)
    level = models.FloatField(null=True)
    low = models.FloatField(null=True)
    high = models.FloatField(null=True)
    sums = models.JSONField(null=True, help_text="Its own step, as a versioned `GroupStep`.")

    class Meta:
        abstract = True


class SpeechFigure(BaseSpeechFigure):
    """The host's figure."""

    session = models.ForeignKey(
        Session, models.CASCADE, related_name="speech_figures", db_index=False
    )

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("session", "number"), name="one_figure_per_step"),
        )

    def __str__(self) -> str:
        return f"Step {self.number} of {self.session}"


class SpeechDecoder(models.Model):
    """All that a session has learned of one person's response to speech: a versioned `Listener`."""

    attendance = models.OneToOneField(
        Attendance, models.CASCADE, primary_key=True, related_name="speech_decoder"
    )
    listener = models.BinaryField()

    def __str__(self) -> str:
        return f"Decoder of {self.attendance}"


class SpeechScores(models.Model):
    """Ten minutes of one person's scores. `analytics.speech.people` reads and writes them."""

    attendance = models.ForeignKey(
        Attendance, models.CASCADE, related_name="speech_scores", db_index=False
    )
    batch = models.PositiveSmallIntegerField()
    scores = models.BinaryField()

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("attendance", "batch"), name="one_batch_of_scores"),
        )

    def __str__(self) -> str:
        return f"Batch {self.batch} of {self.attendance}"
