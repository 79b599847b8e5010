import uuid

from django.db import models
from django.utils import timezone

from participants.models.people import Participant

FOLDER = "downloads"


class OwnDownload(models.Model):
    """A zip of all that is stored about a participant. It has a `size` once it is written."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    participant = models.OneToOneField(Participant, models.CASCADE, related_name="download")
    asked_at = models.DateTimeField(default=timezone.now)
    size = models.PositiveBigIntegerField(null=True)
    has_failed = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"Download of {self.participant}"

    @property
    def name(self) -> str:
        return f"{FOLDER}/{self.pk}.zip"
