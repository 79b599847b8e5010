from django.db import models

from participants.models import Participant
from sessions.models.event import Event
from sessions.models.session import Session


class MeetingCode(models.Model):
    """The short code of a session, of all the weeks of a series, or of an event."""

    # A series has the id of its first session, so a session keeps its code when it repeats.
    meeting_id = models.UUIDField(primary_key=True, help_text="The event, series or session.")
    code = models.CharField(max_length=16, unique=True)

    def __str__(self) -> str:
        return f"Code of {self.meeting_id}"


class ClosedDoor(models.Model):
    """There while the host lets no more guests into a session or an event."""

    session = models.OneToOneField(Session, models.CASCADE, null=True, related_name="closed_door")
    event = models.OneToOneField(Event, models.CASCADE, null=True, related_name="closed_door")

    def __str__(self) -> str:
        return f"Closed door of {self.event or self.session}"


class GuestPlace(models.Model):
    """Opens one session, or all the talks of an event, to one guest.

    An erasure empties the place and does not free it. Erasing is costly, and this way the limit
    on guests also limits how often a stranger can ask for it.
    """

    session = models.ForeignKey(Session, models.CASCADE, null=True, related_name="guest_places")
    event = models.ForeignKey(Event, models.CASCADE, null=True, related_name="guest_places")
    guest = models.ForeignKey(Participant, models.SET_NULL, null=True, related_name="places")

    class Meta:
        constraints = (
            models.UniqueConstraint(fields=("session", "guest"), name="one_place_each"),
            models.UniqueConstraint(fields=("event", "guest"), name="one_place_an_event"),
        )

    def __str__(self) -> str:
        return f"Place in {self.event or self.session}"
