import uuid

from django.db import models
from django.utils import timezone

from devices.models import Device
from sessions.models.attendance import Attendance
from sessions.models.session import Session


class Recording(models.Model):
    """What one headset sent for one attendance, over any number of reconnections."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    attendance = models.ForeignKey(Attendance, models.CASCADE, related_name="recordings")
    device = models.ForeignKey(Device, models.SET_NULL, null=True, related_name="recordings")
    model = models.CharField(max_length=64)
    channels = models.JSONField()
    rate_hz = models.FloatField()
    unit = models.CharField(max_length=2, default="uV")
    is_simulated = models.BooleanField(default=False)
    channel_states = models.JSONField(default=list, help_text="Now; empty when nothing arrives.")

    # How far storing has come. A bridge resumes from here, whatever became of Redis.
    stream = models.UUIDField(null=True)
    next_frame = models.PositiveBigIntegerField(default=0)
    stored_entry = models.CharField(max_length=40, default="0-0")
    stored_until_s = models.FloatField(default=0)
    stored_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"{self.model}, {len(self.channels)} channels at {self.rate_hz:g} Hz"

    def add_calibration_cue(self, after_s: float) -> "Event":
        """Ask for a fit of the calibration events up to `after_s`. Asking twice adds one cue."""
        return self.events.get_or_create(
            session_id=self.attendance.session_id,
            onset_s=after_s + 0.001,
            block=Block.CALIBRATE,
            code=Block.CALIBRATE,
            is_target=False,
        )[0]


class Chunk(models.Model):
    """A file of raw EEG in the default storage. `sessions.chunks` reads and writes them."""

    recording = models.ForeignKey(Recording, models.CASCADE, related_name="chunks")
    name = models.CharField(max_length=200, unique=True)
    start_s = models.FloatField()
    end_s = models.FloatField()
    samples = models.PositiveIntegerField()
    is_damaged = models.BooleanField(default=False, help_text="Its last reading lacked samples.")

    class Meta:
        indexes = (models.Index(fields=("recording", "end_s")),)

    def __str__(self) -> str:
        return self.name


class Block(models.TextChoices):
    ATTEND = "attend"
    IGNORE = "ignore"
    CALIBRATE = "calibrate", "Cue to fit the calibration"
    MEETING = "meeting"
    SPELLING = "spelling", "Practice for choices"
    CHOICE = "choice"
    TRAINING = "training", "Practice for decisions"
    DECISION = "decision"


# Every event but a meeting's standards, which no figure waits for.
IS_URGENT = models.Q(is_target=True) | models.Q(probe__isnull=True)


class Event(models.Model):
    """A stimulus as one person got it. A probe is a target and the standards that lead up to it."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="events", db_index=False)
    recording = models.ForeignKey(Recording, models.CASCADE, related_name="events", db_index=False)
    onset_s = models.FloatField()
    block = models.CharField(max_length=16, choices=Block)
    code = models.CharField(max_length=64)
    is_target = models.BooleanField()
    probe = models.PositiveIntegerField(null=True)
    entrant = models.ForeignKey(
        "Entrant", models.CASCADE, null=True, related_name="events", db_index=False
    )
    number = models.PositiveIntegerField(null=True, help_text="Its place in the round’s plan.")
    is_pending = models.BooleanField(default=True)

    class Meta:
        constraints = (
            models.UniqueConstraint(
                fields=("recording", "onset_s", "block", "code"), name="no_event_twice"
            ),
            models.UniqueConstraint(
                fields=("recording", "probe"),
                condition=models.Q(is_target=True),
                name="one_target_per_probe",
            ),
            models.UniqueConstraint(
                fields=("entrant", "number"),
                condition=models.Q(entrant__isnull=False),
                name="no_stimulus_twice",
            ),
        )
        indexes = (
            models.Index(fields=("session", "probe")),
            models.Index(fields=("session",), condition=models.Q(is_pending=True), name="pending"),
            models.Index(
                fields=("recording", "onset_s"), condition=models.Q(is_pending=True), name="queues"
            ),
            models.Index(
                fields=("recording", "onset_s"),
                condition=models.Q(is_pending=True) & IS_URGENT,
                name="urgent_queues",
            ),
        )

    def __str__(self) -> str:
        return f"{self.code} at {self.onset_s:.3f}"
