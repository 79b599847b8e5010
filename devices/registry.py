"""Devices and their tokens."""

from uuid import UUID

from django.db import transaction
from django.utils import timezone

from devices.models import Device
from participants import audit, ledger
from participants.models import Action, Participant, User
from participants.signals import announce_access_change
from participants.tokens import hash_token, new_token


@transaction.atomic
def register(participant: Participant) -> tuple[Device, str]:
    """A new device with its token, which cannot be recovered later."""
    token = new_token()
    audit.record(Action.DEVICE_PAIRED, participant=participant)
    return Device.objects.create(participant=participant, token_hash=hash_token(token)), token


def authenticate(token: str) -> Device | None:
    return Device.objects.filter(token_hash=hash_token(token), revoked_at=None).first()


@transaction.atomic
def revoke(device: Device, actor: User | Participant | None = None) -> None:
    """The token stops working, and the device's open socket is closed."""
    if Device.objects.filter(pk=device.pk, revoked_at=None).update(revoked_at=timezone.now()):
        audit.record(Action.DEVICE_REVOKED, actor=actor, participant=device.participant)
        announce_access_change(device.participant_id)
        ledger.record(ledger.Kind.DEVICE_REVOKED, device.pk)


def unrevoked(device_id: UUID) -> Device | None:
    return Device.objects.filter(pk=device_id, revoked_at=None).first()
