"""What staff make and keep: long jobs, notes and API tokens."""

import uuid
from datetime import timedelta

from django.db import models
from django.utils import timezone

from participants.models import Cohort, Participant, User
from sessions.models import Session

STALLED_AFTER = timedelta(minutes=30)


class Job(models.Model):
    """A reanalysis, study, import or export. `analytics.jobs` runs it.

    `settings` and `result` each carry their own format version.
    """

    class State(models.TextChoices):
        DRAFT = "draft"
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"
        CANCELLED = "cancelled"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    kind = models.CharField(max_length=32)
    title = models.CharField(max_length=200)
    cohort = models.ForeignKey(Cohort, models.CASCADE, related_name="jobs")
    session = models.ForeignKey(Session, models.CASCADE, null=True, related_name="jobs")
    created_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="jobs")
    people = models.ManyToManyField(
        Participant, related_name="jobs", help_text="The job goes when any of their data must."
    )
    min_group_size = models.PositiveSmallIntegerField(
        default=0, help_text="The cohort’s, when the job was made."
    )
    settings = models.JSONField(default=dict)
    software_version = models.CharField(max_length=40)
    state = models.CharField(max_length=16, choices=State, default=State.DRAFT)
    task = models.CharField(max_length=200, blank=True, help_text="The one that it waits for.")
    progress = models.FloatField(default=0)
    message = models.TextField(blank=True, help_text="What it is doing, or why it failed.")
    result = models.JSONField(null=True)
    created_at = models.DateTimeField(auto_now_add=True)
    updated_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ("-created_at",)

    def __str__(self) -> str:
        return self.title

    @property
    def folder(self) -> str:
        """Where its files go in the default storage. They are deleted with it."""
        return f"jobs/{self.pk}"

    @property
    def is_active(self) -> bool:
        return self.state in (self.State.QUEUED, self.State.RUNNING)

    @property
    def is_stalled(self) -> bool:
        return self.is_active and timezone.now() - self.updated_at > STALLED_AFTER


class Note(models.Model):
    """A remark on a session, or on the time `offset_s` into it."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    session = models.ForeignKey(Session, models.CASCADE, related_name="notes")
    author = models.ForeignKey(User, models.SET_NULL, null=True, related_name="notes")
    offset_s = models.FloatField(null=True, blank=True)
    text = models.TextField(max_length=2000)
    is_confidential = models.BooleanField(
        default=True, help_text="Its author could see individual data, so it may speak of that."
    )
    is_in_report = models.BooleanField(default=False)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ("created_at",)

    def __str__(self) -> str:
        return self.text[:60]


class ApiToken(models.Model):
    """Acts as its user, with the same access as their pages."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    user = models.ForeignKey(User, models.CASCADE, related_name="api_tokens")
    name = models.CharField(max_length=100)
    token_hash = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)
    last_used_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.name
