from django.db import models

from participants.models import Participant
from sessions.models.session import Session


class MeetingCode(models.Model):
    """The short code of a session, or of all the weeks of a series."""

    # A series has the id of its first session, so a session keeps its code when it repeats.
    meeting_id = models.UUIDField(primary_key=True, help_text="The series, or else the session.")
    code = models.CharField(max_length=16, unique=True)

    def __str__(self) -> str:
        return f"Code of {self.meeting_id}"


class ClosedDoor(models.Model):
    """There while the host lets no more guests into a session."""

    session = models.OneToOneField(Session, models.CASCADE, related_name="closed_door")

    def __str__(self) -> str:
        return f"Closed door of {self.session}"


class GuestPlace(models.Model):
    """Opens one session to one guest.

    An erasure empties the place and does not free it. Erasing is costly, and this way the limit
    on guests also limits how often a stranger can ask for it.
    """

    session = models.ForeignKey(Session, models.CASCADE, related_name="guest_places")
    guest = models.ForeignKey(Participant, models.SET_NULL, null=True, related_name="places")

    class Meta:
        constraints = (models.UniqueConstraint(fields=("session", "guest"), name="one_place_each"),)

    def __str__(self) -> str:
        return f"Place in {self.session}"
