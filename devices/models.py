import uuid

from django.db import models

from participants.models import Participant

# A browser has no token. Its `token_hash` begins with this, which no hash of a token does.
BROWSER_PREFIX = "browser:"


class Device(models.Model):
    """A paired bridge or a browser, and the headset it last streamed."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    participant = models.ForeignKey(Participant, models.CASCADE, related_name="devices")
    token_hash = models.CharField(max_length=64, unique=True)
    model = models.CharField(max_length=64, blank=True)
    channels = models.JSONField(default=list)
    rate_hz = models.FloatField(null=True)
    good_channels = models.PositiveSmallIntegerField(null=True)
    created_at = models.DateTimeField(auto_now_add=True)
    last_seen_at = models.DateTimeField(null=True)
    revoked_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.model or "New device"

    @property
    def is_browser(self) -> bool:
        return self.token_hash.startswith(BROWSER_PREFIX)


class PairingCode(models.Model):
    participant = models.ForeignKey(Participant, models.CASCADE, related_name="pairing_codes")
    code_hash = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Pairing code of {self.participant}"
