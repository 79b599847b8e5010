from typing import Any
from uuid import UUID

from celery import shared_task
from django.dispatch import receiver
from django.utils import timezone

from analytics import jobs
from analytics.exchange import drafts, exports, imports, uploads
from analytics.exchange.import_plan import KIND
from analytics.models.work import STALLED_AFTER
from participants.models import Cohort
from participants.signals import retention_due


@shared_task
def read_upload(job_id: UUID) -> None:
    drafts.read(job_id)


@shared_task
def import_upload(job_id: UUID) -> None:
    imports.run(job_id, uploads.sources_of)


@shared_task
def write_archive(job_id: UUID) -> None:
    jobs.run(job_id, exports.write_archive)


@receiver(retention_due)
def clear_up_after_lost_workers(cohort: Cohort, **_: Any) -> None:
    """An import whose process was killed is cancelled here, and what it had written is removed."""
    quiet = cohort.jobs.filter(kind=KIND, updated_at__lt=timezone.now() - STALLED_AFTER)
    for job in quiet.exclude(settings={}):
        if job.state == job.State.RUNNING:
            jobs.cancel(job)
            job.refresh_from_db()
        imports.clear_up(job)
