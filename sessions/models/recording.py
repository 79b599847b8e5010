import uuid

from django.db import models
from django.utils import timezone

from devices.models import Device
from devices.stretch import Montage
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

    # The checkpoint. A bridge and a shard both resume from here, whatever became of Redis.
    stream = models.UUIDField(null=True)
    next_frame = models.PositiveBigIntegerField(default=0)
    stored_entry = models.CharField(max_length=40, default="0-0")
    stored_until_s = models.FloatField(default=0)
    stored_at = models.DateTimeField(default=timezone.now)
    shard_state = models.BinaryField(null=True, help_text="See `analytics.live.checkpoint`.")

    def __str__(self) -> str:
        return f"{self.model}, {len(self.channels)} channels at {self.rate_hz:g} Hz"

    @property
    def header(self) -> dict[str, object]:
        """What makes two recordings come from the same kind of headset."""
        names = "model", "channels", "rate_hz", "unit", "is_simulated"
        return {name: getattr(self, name) for name in names}

    @property
    def montage(self) -> Montage:
        return Montage(tuple(self.channels), self.rate_hz, self.unit)


class Chunk(models.Model):
    """A file of raw EEG in the default storage. `ingest.chunks` reads and writes them."""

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


class CalibrationTarget(models.Model):
    """A target that someone heard while they calibrated. It is kept until the session settles."""

    recording = models.ForeignKey(Recording, models.CASCADE, related_name="+", db_index=False)
    block = models.CharField(max_length=16)
    onset_s = models.FloatField()

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("recording", "onset_s"), name="no_target_twice"),
        )

    def __str__(self) -> str:
        return f"Target at {self.onset_s:.3f}"


class FitRequest(models.Model):
    """Asks for a calibration from the blocks before `onset_s`. Later tones wait for its result."""

    recording = models.ForeignKey(
        Recording, models.CASCADE, related_name="fit_requests", db_index=False
    )
    onset_s = models.FloatField()
    is_pending = models.BooleanField(default=True)

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("recording", "onset_s"), name="no_fit_twice"),
        )

    def __str__(self) -> str:
        return f"Fit at {self.onset_s:.3f}"


class Marker(models.Model):
    """A stimulus from a marker stream, which every shard gives to its people who listen.

    It is kept until the session settles.
    """

    session = models.ForeignKey(Session, models.CASCADE, related_name="markers")
    onset_s = models.FloatField()
    code = models.CharField(max_length=64)
    is_target = models.BooleanField()
    probe = models.PositiveIntegerField()

    def __str__(self) -> str:
        return f"{self.code} at {self.onset_s:.3f}"
