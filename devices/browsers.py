"""The device that a browser streams as. The browser's sign-in stands in for a token."""

from uuid import UUID, uuid4

from django.contrib.sessions.backends.base import SessionBase
from django.db import transaction

from devices import registry
from devices.models import BROWSER_PREFIX, Device
from participants import audit
from participants.access import SignIn
from participants.models import Action, Participant

_SESSION_KEY = "browser_device"


def device_of(participant: Participant, sign_in: SignIn) -> Device | None:
    """Return this browser's device, or None if it has none or it was revoked."""
    if (device_id := sign_in.get(_SESSION_KEY)) is None:
        return None
    device = registry.unrevoked(UUID(device_id))
    return device if device and device.participant_id == participant.pk else None


@transaction.atomic
def register(participant: Participant, sign_in: SessionBase) -> None:
    """Give this browser a device, unless it has one. After a revocation it gets a new one."""
    if device_of(participant, sign_in) is None:
        device = participant.devices.create(token_hash=BROWSER_PREFIX + uuid4().hex)
        audit.record(Action.DEVICE_PAIRED, participant=participant, detail="In a browser")
        sign_in[_SESSION_KEY] = str(device.pk)
