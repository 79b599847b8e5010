import uuid
from zoneinfo import ZoneInfo

from django.conf import settings
from django.db import models
from django.urls import reverse

from participants.models import Cohort, User


class Event(models.Model):
    """A conference. Each of its `talks` is a session, and they are all measured in one way.

    That is what lets a person's calibration go with them from talk to talk.
    """

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    cohort = models.ForeignKey(Cohort, models.PROTECT, related_name="events")
    title = models.CharField(max_length=200)
    time_zone = models.CharField(max_length=64, help_text="The zone of its programme.")
    method = models.CharField(max_length=32, help_text="A key of `sessions.methods.METHODS`.")
    check_every_s = models.PositiveSmallIntegerField(null=True)
    follows_clock = models.BooleanField(default=False)
    hosts = models.ManyToManyField(
        User, blank=True, related_name="+", help_text="Its organisers, who may run every talk."
    )
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ("-created_at",)

    def __str__(self) -> str:
        return self.title

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone)

    @property
    def join_path(self) -> str:
        return reverse("programme", args=[self.pk])

    @property
    def join_url(self) -> str:
        return str(settings.PUBLIC_URL) + self.join_path
