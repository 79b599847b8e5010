"""What is added to a session after it has ended."""

import uuid

from django.db import models

from sessions.models import Session


class Captions(models.Model):
    """What was said. `analytics.words.captions` reads and writes the versioned `document`."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    session = models.OneToOneField(Session, models.CASCADE, related_name="captions")
    document = models.JSONField()
    offset_s = models.FloatField(default=0, help_text="The session’s time at their time 0.")
    is_matched = models.BooleanField(default=False, help_text="The loudness gave that offset.")
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"Captions of {self.session}"


class Review(models.Model):
    session = models.OneToOneField(Session, models.CASCADE, primary_key=True, related_name="review")
    conclusion = models.TextField(max_length=5000, blank=True)
    recording_offset_s = models.FloatField(
        default=0, help_text="The session’s time at which its recording begins."
    )

    def __str__(self) -> str:
        return f"Review of {self.session}"
