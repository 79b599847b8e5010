"""What is on its way: mail that is to go out, and the form that someone has just sent."""

from django.db import models
from django.utils import timezone

from participants.models.people import Participant
from participants.models.staff import User


class Letter(models.Model):
    """A mail with a personal link or a password link. Its row goes once it is sent."""

    participant = models.ForeignKey(Participant, models.CASCADE, null=True, related_name="letters")
    member = models.ForeignKey(User, models.CASCADE, null=True, related_name="+")
    sender = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+")
    topic = models.UUIDField(null=True, db_index=True, help_text="Whose page reports a failure.")
    subject = models.TextField(blank=True)
    intro = models.TextField(blank=True)
    next_path = models.TextField(blank=True)
    calendar = models.TextField(blank=True)
    calendar_method = models.CharField(max_length=16, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)
    tries = models.PositiveSmallIntegerField(default=0)
    due_at = models.DateTimeField(null=True, default=timezone.now, help_text="Empty once given up.")
    error = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"Letter {self.pk}"


class LastForm(models.Model):
    """The last form with which an account changed something. See `participants.once`."""

    user = models.OneToOneField(User, models.CASCADE, primary_key=True, related_name="+")
    digest = models.CharField(max_length=64, blank=True)
    sent_at = models.DateTimeField(default=timezone.now)
    led_to = models.TextField(null=True, help_text="Null until it has been answered.")  # noqa: DJ001

    def __str__(self) -> str:
        return f"Last form of {self.user_id}"
