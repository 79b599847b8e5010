"""Which of the pending events a pass reads.

A figure needs only the targets, and four tones in five are standards. So a crowd's standards are
put off until their probe has its figure. Each person's are then scored together, which also reads
their EEG once instead of once for each tone.
"""

import time
from collections.abc import Collection
from typing import Any
from uuid import UUID

from django.db.models import Count, Q, QuerySet

from analytics.models import Estimate
from participants.prepared import first, prepared
from sessions.models import Attendance, Event, Recording, Session
from sessions.models.event_rows import PendingEvent
from sessions.models.recording import IS_URGENT
from sessions.streams import archive, events

# A standard waits no longer for a figure that does not come.
PUT_OFF_S = 10.0
MOST_EVENTS_EACH = 100

_Rows = QuerySet[Event, tuple[Any, ...]]


class Lane:
    """The pending events that meet a condition. Each person's come in order of time.

    A person is behind once `behind_after_s` of their EEG has arrived after the first of them.
    """

    def __init__(self, condition: Q, behind_after_s: float) -> None:
        self.behind_after_s = behind_after_s
        pending = Event.objects.filter(condition, is_pending=True).order_by("onset_s")
        rows = pending.values_list(*PendingEvent._fields)

        def heads(session_id: UUID, before_s: float) -> _Rows:
            firsts = events.first_of_each(
                pending, Recording.objects.filter(attendance__session=session_id)
            )
            return firsts.filter(onset_s__lt=before_s).values_list(*PendingEvent._fields)

        def before(recording_ids: Collection[UUID], before_s: float) -> _Rows:
            return rows.filter(recording__in=recording_ids, onset_s__lt=before_s)

        def oldest(recording_id: UUID) -> _Rows:
            return rows.filter(recording=recording_id)[:MOST_EVENTS_EACH]

        self._heads, self._before, self._oldest = (
            prepared(heads),
            prepared(before),
            prepared(oldest),
        )

    def heads(self, session_id: UUID, before_s: float) -> list[PendingEvent]:
        """Return each person's first event, where it is earlier than `before_s`."""
        return list(map(PendingEvent._make, self._heads(session_id, before_s)))

    def before(self, recording_ids: Collection[UUID], before_s: float) -> list[PendingEvent]:
        """Return all of these people's events that are earlier than `before_s`."""
        return list(map(PendingEvent._make, self._before(recording_ids, before_s)))

    def oldest(self, recording_id: UUID) -> list[PendingEvent]:
        """Return the front of one person's long queue."""
        return list(map(PendingEvent._make, self._oldest(recording_id)))


EVERYTHING = Lane(Q(), behind_after_s=4.0)
URGENT = Lane(IS_URGENT, EVERYTHING.behind_after_s)
PUT_OFF = Lane(Q(), behind_after_s=2 * PUT_OFF_S)


def puts_off_standards(session: Session) -> bool:
    return session.is_live and (first(_seat_count(session.pk)) or 0) > archive.CROWD


def put_off_before_s(session: Session) -> float:
    """Return the time before which the standards have waited long enough."""
    return max(first(_newest_figure_s(session.pk)) or 0.0, time.time() - PUT_OFF_S)


@prepared
def _seat_count(session_id: UUID) -> QuerySet[Attendance, int]:
    seats = Attendance.objects.filter(session=session_id).values("session")
    return seats.annotate(count=Count("*")).values_list("count", flat=True)


@prepared
def _newest_figure_s(session_id: UUID) -> QuerySet[Estimate, float]:
    newest = Estimate.objects.filter(session=session_id).order_by("-probe")
    return newest.values_list("onset_s", flat=True)[:1]
