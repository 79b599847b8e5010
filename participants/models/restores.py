from django.db import models


class AppliedDecision(models.Model):
    """An entry of the ledger that this database has carried out: see `participants.ledger`."""

    id = models.UUIDField(primary_key=True)

    def __str__(self) -> str:
        return str(self.pk)


class Restore(models.Model):
    """A restore that led to this database. The installation is closed until each is opened."""

    backup_key = models.CharField(max_length=32)
    backup_made_at = models.DateTimeField()
    closed_because = models.TextField()
    opened_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"Restore of the backup of {self.backup_made_at:%Y-%m-%d %H:%M %Z}"
