"""Whose bridge gives the markers of a session that takes its events from a marker stream.

Only one does, because a second copy that comes late would put everyone's epochs in the wrong place.
The host sees each source as a number, and never as a person.
"""

from collections.abc import Iterable
from uuid import UUID

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Max

from sessions.messaging import changes
from sessions.models import Attendance, Session

# A marker this close to the last one is a repeat, such as just after a change of source.
SAME_MARKER_S = 0.05


@transaction.atomic
def offer(session_id: UUID, attendance_id: UUID) -> bool:
    """Note that this person's bridge sends markers, and return whether they count.

    The first source counts until the host chooses another.
    """
    sessions = Session.objects.filter(pk=session_id)
    chosen = sessions.select_for_update(no_key=True).values_list("marker_source", flat=True).get()
    own = Attendance.objects.filter(pk=attendance_id)
    if (number := own.values_list("marker_source", flat=True).first()) is None:
        highest = Attendance.objects.filter(session=session_id).aggregate(n=Max("marker_source"))
        # An erased source must not hand its number, and with it the host's choice, to a newcomer.
        number = max(highest["n"] or 0, chosen or 0) + 1
        if not own.update(marker_source=number):
            return False
        changes.changed([attendance_id])
    if chosen is None:
        sessions.update(marker_source=number)
        changes.session_changed(session_id)
    return chosen in (None, number)


@transaction.atomic
def share(session: Session, offered: Iterable[tuple[float, str, bool]]) -> None:
    """Number and store the new markers. Each comes as its onset, its code and if it is a target."""
    Session.objects.select_for_update(no_key=True).get(pk=session.pk)
    last = session.markers.order_by("pk").last()
    probe = last.probe + last.is_target if last else 0
    last_s = last.onset_s if last else session.started_s or 0.0
    for onset_s, code, is_target in sorted(offered):
        if onset_s > last_s + SAME_MARKER_S:
            session.markers.create(onset_s=onset_s, code=code, is_target=is_target, probe=probe)
            probe, last_s = probe + is_target, onset_s


def numbers(session: Session) -> list[int]:
    """Return the sources that have sent one of the session's codes."""
    sources = session.attendances.values_list("marker_source", flat=True)
    return sorted(number for number in sources.exclude(marker_source=None) if number)


def choose(session: Session, number: int) -> None:
    if not session.is_open:
        raise ValidationError("This session has ended.")
    if number not in numbers(session):
        raise ValidationError(f"No marker source {number} has sent markers to this session.")
    session.marker_source = number
    session.save(update_fields=["marker_source"])


def notice(attendance: Attendance) -> str:
    """Tell a person whose bridge sends markers whether they are used."""
    if (number := attendance.marker_source) is None:
        return ""
    if number == attendance.session.marker_source:
        return f"Your bridge is marker source {number}. Its markers count for everyone."
    return (
        f"Your bridge is marker source {number}. Its markers are not used, because another source "
        "gives them. If yours should be used, ask the host to choose it."
    )
