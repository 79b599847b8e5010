"""Stops that the database could not take, as when its disk is full.

The request waits in Redis, where it keeps the person's bridge out, until it can be written.
"""

from typing import Literal
from uuid import UUID

from participants import consent
from participants.models import Participant
from sessions.ingest import gates
from sessions.messaging import keys
from sessions.messaging.connections import redis_client
from sessions.participation import membership

Stop = Literal["pause", "leave", "withdraw"]


def add(participant_id: UUID, stop: Stop) -> None:
    """Stop the person's recording now, and remember what they asked for."""
    if stop == "withdraw":
        redis_client().hset(keys.PENDING_STOPS, participant_id.hex, stop)
    else:  # A pause must not take the place of a withdrawal.
        redis_client().hsetnx(keys.PENDING_STOPS, participant_id.hex, stop)
    gates.close([participant_id])


def settle() -> None:
    """Write every pending stop. One that fails again stays pending."""
    for name, stop in redis_client().hscan_iter(keys.PENDING_STOPS):
        if participant := Participant.objects.filter(pk=name.decode()).first():
            _write(participant, stop.decode())
        redis_client().hdel(keys.PENDING_STOPS, name)


def _write(participant: Participant, stop: Stop) -> None:
    if stop == "withdraw":
        consent.withdraw(participant)
    if stop == "pause":
        for attendance in participant.attendances.filter(has_left=False):
            membership.pause(attendance)
    else:
        membership.leave_all(participant.pk)
