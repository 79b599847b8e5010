"""Answers that people tap. They need no headset, and nothing flashes for them.

Each person answers a poll in one way only. If the same people stood behind the tapped result and
the headsets' result, the difference between the two could be one person's answer.
"""

from django.core.exceptions import ValidationError
from django.db import transaction

from sessions.messaging import changes
from sessions.models import Attendance, Round
from sessions.rounds import transitions


@transaction.atomic
def give(attendance: Attendance, round_: Round, option: int) -> None:
    """Store the person's answer, in place of any that they gave or were to give by headset."""
    if not transitions.lock(round_).is_open:
        raise ValidationError("This question is closed.")
    if not 0 <= option < len(round_.plan.tap_options):
        raise ValidationError("That is not one of the answers that can be tapped.")
    if not attendance.is_taking_part:
        raise ValidationError(transitions.NOT_PRESENT)
    if round_.entrants.filter(attendance=attendance).update(is_in=False):
        changes.changed([attendance.pk])
    round_.taps.update_or_create(attendance=attendance, defaults={"option": option})


def given(attendance: Attendance, round_: Round) -> int | None:
    """Return the option that the person has tapped, or None."""
    return round_.taps.filter(attendance=attendance).values_list("option", flat=True).first()
