"""The fits that shards ask for. They run on the calibration queue, so no gauge waits for them."""

from uuid import UUID

from celery import shared_task

from analytics.tones import calibration_fit, cohort_response, refinement
from participants.models import Cohort
from sessions.calibration import filing
from sessions.models import FitRequest, Session


@shared_task
def calibrate(request_id: int) -> None:
    if request := FitRequest.objects.filter(pk=request_id, is_pending=True).first():
        calibration_fit.fit(request)


@shared_task
def refine(recording_id: UUID) -> None:
    refinement.learn_from_offer(recording_id)


@shared_task(expires=60)
def renew_cohort_response(cohort_id: UUID) -> None:
    """Let the cohort's response take in the calibrations that have been lent since."""
    if cohort := Cohort.objects.filter(pk=cohort_id).first():
        cohort_response.renew(cohort)


@shared_task(expires=10)
def file_models(session_id: UUID) -> None:
    if session := Session.objects.filter(pk=session_id, settled=False).first():
        filing.file_away(session)
