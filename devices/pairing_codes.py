"""Short-lived codes that a bridge trades, once, for a device token."""

import re
import secrets
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from devices import registry
from devices.models import PairingCode
from participants.models import Participant
from participants.tokens import READABLE, hash_token

LIFETIME = timedelta(minutes=15)


def new_code(participant: Participant) -> str:
    PairingCode.objects.filter(expires_at__lte=timezone.now()).delete()
    # Twelve of thirty characters are 59 bits: far too many to guess at in a quarter of an hour.
    code = "-".join("".join(secrets.choice(READABLE) for _ in range(4)) for _ in range(3))
    participant.pairing_codes.create(code_hash=_hash(code), expires_at=timezone.now() + LIFETIME)
    return code


@transaction.atomic
def redeem(code: str) -> str | None:
    """The token of a new device, or None for a code that is unknown, used or expired."""
    valid = PairingCode.objects.filter(code_hash=_hash(code), expires_at__gt=timezone.now())
    if (found := valid.select_for_update().first()) is None:
        return None
    found.participant.pairing_codes.all().delete()
    return registry.register(found.participant)[1]


def _hash(code: str) -> str:
    return hash_token(re.sub(r"[\s-]", "", code).upper())
