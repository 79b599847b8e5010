"""Where results go: a cohort's webhook, and the sites that may show the gauge."""

import base64
import secrets
import uuid

from django.db import models
from django.utils import timezone

from participants.models import Cohort, User
from sessions.models import Session


def new_secret() -> str:
    """In the form that the Standard Webhooks libraries take."""
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


class Webhook(models.Model):
    """It tells what its `maker` may see, and only while they are an administrator."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    cohort = models.OneToOneField(Cohort, models.CASCADE, related_name="webhook")
    maker = models.ForeignKey(User, models.CASCADE, related_name="+")
    url = models.TextField()
    is_for_teams = models.BooleanField(default=False)
    secret = models.CharField(max_length=64, default=new_secret)

    def __str__(self) -> str:
        return f"Webhook of {self.cohort}"


class WebhookMessage(models.Model):
    """News that is to go out, or has lately. Its figures are read afresh at each try."""

    class Event(models.TextChoices):
        SETTLED = "session.settled", "Result"
        ALERT = "session.alert", "Alert"
        TEST = "test", "Test"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    webhook = models.ForeignKey(Webhook, models.CASCADE, related_name="messages")
    session = models.ForeignKey(Session, models.CASCADE, null=True, related_name="+")
    event = models.CharField(max_length=32, choices=Event)
    created_at = models.DateTimeField(default=timezone.now)
    tries = models.PositiveSmallIntegerField(default=0)
    due_at = models.DateTimeField(
        null=True, default=timezone.now, db_index=True, help_text="Empty once sent or given up."
    )
    error = models.TextField(blank=True)

    class Meta:
        ordering = ("-created_at",)

    def __str__(self) -> str:
        return f"{self.get_event_display()} {self.pk}"


class Framing(models.Model):
    """The sites that may show an overlay in a frame. There is at most one row."""

    allows_teams = models.BooleanField("Microsoft Teams", default=False)
    allows_zoom = models.BooleanField("Zoom", default=False)
    meet_project = models.CharField(max_length=20, blank=True, help_text="Empty without Meet.")
    other_sites = models.TextField(blank=True, help_text="One on each line.")

    def __str__(self) -> str:
        return "Sites that may frame an overlay"
