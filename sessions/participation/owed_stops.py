"""Stops that the database could not take, as when its disk is full.

The request waits in Redis, where it keeps the person's bridge out, until it can be written.
"""

from typing import Literal
from uuid import UUID

from participants import consent
from participants.models import Participant
from sessions import keys
from sessions.connections import blocking
from sessions.participation import membership
from sessions.streams import buffer

Stop = Literal["pause", "leave", "withdraw"]


def owe(participant_id: UUID, stop: Stop) -> None:
    """Stop the person's recording now, and remember what they asked for."""
    if stop == "withdraw":
        blocking().hset(keys.OWED_STOPS, participant_id.hex, stop)
    else:  # A pause must not take the place of a withdrawal.
        blocking().hsetnx(keys.OWED_STOPS, participant_id.hex, stop)
    buffer.close_gates([participant_id])


def settle() -> None:
    """Write every stop that is owed. One that fails again stays owed."""
    for name, stop in blocking().hscan_iter(keys.OWED_STOPS):
        if participant := Participant.objects.filter(pk=name.decode()).first():
            _write(participant, stop.decode())
        blocking().hdel(keys.OWED_STOPS, name)


def _write(participant: Participant, stop: Stop) -> None:
    if stop == "withdraw":
        consent.withdraw(participant)
    if stop == "pause":
        for attendance in participant.attendances.filter(has_left=False):
            membership.pause(attendance)
    else:
        membership.leave_all(participant.pk)
