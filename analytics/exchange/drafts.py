"""An upload on its way to being imported: read, answered for, and then vouched for."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from uuid import UUID

from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.db.models import Q, QuerySet

from analytics import jobs
from analytics.exchange import preview, uploads
from analytics.exchange.import_plan import KIND, ImportPlan
from analytics.exchange.preview import Preview
from analytics.models import Job
from devices.formats import FormatError
from participants import audit, ledger
from participants.models import Action, Cohort, User

logger = logging.getLogger(__name__)

MOST_WAITING_EACH = 5


def visible_to(user: User) -> QuerySet[Job]:
    """File names may name people, so a draft is for its uploader and administrators alone."""
    drafts, own = Q(state=Job.State.DRAFT), Q(created_by=user)
    shown = Q(pk__in=jobs.visible_to(user).filter(~drafts | own))
    return Job.objects.filter(shown | drafts | own if user.is_administrator else shown, kind=KIND)


def create(
    user: User,
    cohort: Cohort,
    title: str,
    recordings: Sequence[UploadedFile],
    speech: Sequence[UploadedFile] = (),
) -> Job:
    if user.jobs.filter(kind=KIND, state=Job.State.DRAFT).count() >= MOST_WAITING_EACH:
        raise jobs.JobError(f"You have {MOST_WAITING_EACH} uploads waiting. Discard one first.")
    plan = ImportPlan(
        uploads=[file.name or "" for file in recordings],
        speech=[file.name or "" for file in speech],
        uploaded_by=user.email,
    )
    job = jobs.create(KIND, title, user, cohort, plan.model_dump(mode="json"))
    try:
        uploads.keep(job, recordings, speech)
    except Exception:
        job.delete()
        raise
    return job


def plan_of(job: Job) -> ImportPlan:
    return ImportPlan.model_validate(job.settings)


def preview_of(job: Job) -> Preview | None:
    """None until the files have been read the way that the plan now says."""
    found = Preview.model_validate(job.result) if job.result else None
    return found if found and found.reading == plan_of(job).reading else None


def revise(job: Job, plan: ImportPlan) -> None:
    job.settings = plan.model_dump(mode="json")
    _still_draft(job.pk).update(settings=job.settings)


def read(job_id: UUID) -> None:
    """Make the preview, in a worker."""
    if (job := _still_draft(job_id).first()) is None:
        return
    plan = plan_of(job)

    def progress(done: float) -> None:
        _still_draft(job_id).update(progress=done)

    try:
        with uploads.sources_of(job, plan) as sources:
            found = preview.look(sources, plan.reading, progress)
        used = {run.name.partition("/")[0] for run in sources.runs}
        found.others = [name for name in plan.uploads if name not in used]
    except FormatError as error:
        found = Preview(reading=plan.reading, error=str(error))
    except Exception:
        if _still_draft(job_id).exists():  # Or else its files were discarded meanwhile.
            logger.exception("The preview of job %s failed", job_id)
        found = Preview(reading=plan.reading, error="A fault on our side stopped the preview.")
    with transaction.atomic(), suppress(Job.DoesNotExist):
        if plan_of(_still_draft(job_id).select_for_update().get()).reading == plan.reading:
            _still_draft(job_id).update(result=found.model_dump(mode="json"), progress=0, task="")


def record_consent_basis(job: Job, plan: ImportPlan, administrator: User) -> None:
    """The job becomes the administrator's, as they answer for it from here on."""
    settings = plan.model_dump(mode="json")
    _still_draft(job.pk).update(settings=settings, created_by=administrator, result=None)


@transaction.atomic
def discard(job: Job, actor: User | None) -> bool:
    """Delete the upload and its files. False if it is no longer waiting."""
    if (waiting := _still_draft(job.pk).select_for_update().first()) is None:
        return False
    audit.record(Action.DELETED, actor=actor, cohort=job.cohort, detail=f"Upload {job.pk}")
    ledger.record(ledger.Kind.UPLOAD_DISCARDED, job.pk)
    waiting.delete()
    return True


def _still_draft(job_id: UUID) -> QuerySet[Job]:
    return Job.objects.filter(pk=job_id, state=Job.State.DRAFT)
