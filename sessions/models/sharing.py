import uuid
from datetime import datetime, timedelta

from django.db import models

from participants.models import User
from sessions.models.session import Session

SPEAKERS_LINK_LASTS = timedelta(days=14)


class SessionLink(models.Model):
    """Opens a part of one session without an account, for as long as its maker may run it."""

    class Kind(models.TextChoices):
        SPEAKER = "speaker", "Speaker’s link"
        CSV = "csv", "Spreadsheet link"

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    session = models.ForeignKey(Session, models.CASCADE, related_name="links", db_index=False)
    kind = models.CharField(max_length=16, choices=Kind)
    maker = models.ForeignKey(User, models.CASCADE, related_name="session_links")
    token_hash = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = (models.UniqueConstraint(fields=("session", "kind"), name="one_link_a_kind"),)

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of session {self.session_id}"

    @property
    def expires_at(self) -> datetime | None:
        """A speaker's link moves with its session, and leaves time to fetch the report."""
        if self.kind != self.Kind.SPEAKER:
            return None
        return max(self.created_at, self.session.held_at) + SPEAKERS_LINK_LASTS


class PreparedQuestion(models.Model):
    """A question to tap that was written beforehand. Its row goes when it is asked."""

    session = models.ForeignKey(Session, models.CASCADE, related_name="prepared_questions")
    question = models.CharField(max_length=200)
    options = models.TextField(help_text="One on each line.")

    class Meta:
        ordering = ("pk",)

    def __str__(self) -> str:
        return self.question
