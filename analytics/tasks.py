from datetime import timedelta
from uuid import UUID

from celery import shared_task
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.db.models.functions import Now

from analytics import jobs
from analytics.live import gauge, pipeline, presence
from analytics.scores import event_queue
from participants.prepared import prepared
from sessions import checks, heartbeat, keys, lifecycle, right_of_way
from sessions.connections import blocking
from sessions.models import Attendance, Round, Session, State
from sessions.streams import archive

_CHORES_EVERY_S = 10
_ADVANCE_FOR_S = 1.0
_CLEARED_UP_WITHIN = timedelta(seconds=event_queue.GIVE_UP_AFTER_S + 60)


@shared_task
def tick() -> None:
    """Every second: the clock that deadlines, storing and the gauges' heartbeat run on."""
    heartbeat.beat()
    if sessions := _busy_sessions():
        for session_id in sessions[1:]:
            watch.delay(session_id)
        watch(sessions[0])  # Sending a task costs as much as a quiet session's work.


@prepared
def _busy_sessions() -> QuerySet[Session, UUID]:
    attendances = Attendance.objects.filter(session=OuterRef("pk"))
    busy = ~Q(state__in=(State.SCHEDULED, State.LOBBY)) | Q(
        Exists(attendances.filter(has_left=False))
    )
    # A lobby that has emptied still has EEG to store, score and drop.
    busy |= Q(Exists(attendances.filter(recording__stored_at__gt=Now() - _CLEARED_UP_WITHIN)))
    busy |= Q(pk__in=Round.objects.filter(settled=False).values("session"))
    return Session.objects.filter(busy, settled=False).values_list("pk", flat=True)


@shared_task(expires=2)
def watch(session_id: UUID) -> None:
    if (session := pipeline.unsettled(session_id)) is None:
        return
    if right_of_way.turns(session_id, "presence"):
        presence.refresh(session)
    checks.begin_if_due(session)
    advance(session_id)
    gauge.publish(session)
    if not session.is_open:
        pipeline.settle(session)
        return
    store.delay(session_id)
    pipeline.prepare(session)
    if blocking().set(keys.lock(session_id, "chores"), 1, nx=True, ex=_CHORES_EVERY_S):
        presence.note_devices(session)
        pipeline.tidy(session)
        lifecycle.end_if_abandoned(session)


@shared_task(expires=2)
def store(session_id: UUID) -> None:
    """Another worker than `watch` usually gets it. That one runs passes too, so it prepares."""
    if session := pipeline.unsettled(session_id):
        archive.store_some(session)
        pipeline.prepare(session)


@shared_task(expires=2)
def advance(session_id: UUID) -> None:
    """Run passes. A long backlog goes to the back of the queue, so that storing gets its turn."""
    if pipeline.advance(session_id, _ADVANCE_FOR_S):
        advance.delay(session_id)


@shared_task
def find_lost_jobs() -> None:
    jobs.fail_lost()
    jobs.send_again()
