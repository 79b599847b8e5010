from uuid import UUID

from celery import shared_task

from analytics import jobs
from analytics.browse import reanalysis
from analytics.browse.speech import reanalysis as speech_reanalysis


@shared_task
def reanalyse(job_id: UUID) -> None:
    jobs.run(job_id, reanalysis.run)


@shared_task
def reanalyse_speech(job_id: UUID) -> None:
    jobs.run(job_id, speech_reanalysis.run)
