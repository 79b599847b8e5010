from uuid import UUID

from celery import shared_task

from analytics import jobs, webhook_queue
from analytics.live import fusing
from analytics.scores import merging
from sessions.messaging import heartbeat
from sessions.models import Session


@shared_task
def tick() -> None:
    """Every second: the clock that deadlines and the gauges' heartbeat run on."""
    heartbeat.beat()
    if sessions := list(fusing.busy()):
        for session_id in sessions[1:]:
            watch.delay(session_id)
        watch(sessions[0])  # Sending a task costs as much as a quiet session's work.


@shared_task(expires=2)
def watch(session_id: UUID) -> None:
    fusing.watch(session_id)


@shared_task
def find_lost_jobs() -> None:
    jobs.fail_lost()
    jobs.send_again()


@shared_task
def look_for_webhooks() -> None:
    if webhook_queue.due().exists():
        send_webhooks.delay()


@shared_task(expires=60)
def send_webhooks() -> None:
    from analytics.outgoing import webhooks  # Only the slow worker needs summaries in memory.

    webhooks.send_due()


@shared_task(expires=600)
def merge_files(session_id: UUID) -> None:
    if session := Session.objects.filter(pk=session_id, settled=True, has_small_files=True).first():
        merging.merge(session)
