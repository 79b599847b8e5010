from django.db import models
from django.utils import timezone

from participants.models import User
from sessions.models.session import Session


class LoudnessPiece(models.Model):
    """Consecutive values of one source of sound. `sessions.speech.loudness` reads and writes them.

    `host` is the person whose page measured them. Imports, replays and simulations have none.
    """

    session = models.ForeignKey(Session, models.CASCADE, related_name="loudness", db_index=False)
    host = models.ForeignKey(User, models.CASCADE, null=True, related_name="loudness")
    source = models.CharField(max_length=40)
    first = models.BigIntegerField(help_text="The number of its first value.")
    count = models.PositiveSmallIntegerField()
    values = models.BinaryField()
    stored_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = (
            models.UniqueConstraint(
                fields=("session", "first", "source"), name="no_loudness_twice"
            ),
        )

    def __str__(self) -> str:
        return f"{self.count} values of loudness in {self.session}"
