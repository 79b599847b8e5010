"""Long jobs, with progress and cancel. A task's whole body is `jobs.run(job_id, work)`."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from importlib.metadata import version
from typing import Any
from uuid import UUID

from celery import Task, current_app
from django.db import DatabaseError, connection, transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone

from analytics.models import Job
from analytics.models.work import STALLED_AFTER
from devices.formats import FormatError
from participants import consent
from participants.access import cohorts_studied_by
from participants.models import Cohort, Consent, Participant, Purpose, User
from sessions import storage
from sessions.access import studied_by
from sessions.messaging import keys
from sessions.messaging.connections import redis_client
from sessions.models import Session

logger = logging.getLogger(__name__)

MOST_ACTIVE_EACH = 5
DRAFTS_LAST = timedelta(days=7)
LOST_AFTER = timedelta(minutes=2)
_REPORT_EVERY_S = 0.5
_BEAT_EVERY_S = 20.0


class JobError(Exception):
    """Why a job cannot be done, in words for the person who asked for it."""


class _StoppedError(Exception):
    """The job was cancelled or deleted."""


class Progress:
    """Call it often with the part done, from 0 to 1. It is also where a cancelled job stops."""

    def __init__(self, job: Job) -> None:
        self._job, self._reported_at = job, -_REPORT_EVERY_S

    def __call__(self, done: float, message: str = "") -> None:
        if time.monotonic() - self._reported_at >= _REPORT_EVERY_S:
            self._reported_at = time.monotonic()
            if not _update(self._job.pk, Job.State.RUNNING, progress=done, message=message):
                raise _StoppedError


def outlived_consent() -> Q:
    """Jobs with someone who no longer agrees to research, or has since stopped keeping raw EEG.

    So are jobs about people that were made under a lower minimum group size than the present one.
    A task deletes them. Until it has, nothing may show them.
    """
    declining = Participant.objects.filter(jobs=OuterRef("pk")).exclude(
        pk__in=consent.consenting(Purpose.RESEARCH)
    )
    narrowed = Consent.objects.filter(
        participant__jobs=OuterRef("pk"), keep_raw=True, ended_at__gte=OuterRef("created_at")
    ).exclude(participant__in=consent.consenting(Purpose.KEEP_RAW))
    has_people = Exists(Participant.objects.filter(jobs=OuterRef("pk")))
    allows_fewer = Q(has_people, min_group_size__lt=F("cohort__min_group_size"))
    return Q(Exists(declining)) | Q(Exists(narrowed)) | allows_fewer


def visible_to(user: User) -> QuerySet[Job]:
    """Analysts share the jobs of the cohorts and sessions that they may study."""
    jobs = Job.objects.filter(cohort__in=cohorts_studied_by(user)).exclude(outlived_consent())
    if not user.can_link:
        return jobs
    is_open = Q(session=None) | Q(session__in=studied_by(user))
    return jobs.filter(is_open).exclude(people__in=consent.untold_of_linking())


@transaction.atomic
def create(
    kind: str,
    title: str,
    user: User | None,
    about: Session | Cohort,
    settings: dict[str, Any],
    people: Iterable[Participant | UUID] = (),
) -> Job:
    """A draft. `people` are those whose individual data it reads or its result holds."""
    active = Job.objects.filter(created_by=user, state__in=[Job.State.QUEUED, Job.State.RUNNING])
    if user and active.count() >= MOST_ACTIVE_EACH:
        raise JobError(f"You have {MOST_ACTIVE_EACH} jobs under way. Wait for one, or cancel it.")
    cohort = about.cohort if isinstance(about, Session) else about
    job = Job.objects.create(
        kind=kind,
        title=title[:200],
        created_by=user,
        session=about if isinstance(about, Session) else None,
        cohort=cohort,
        min_group_size=cohort.min_group_size,
        settings=settings,
        software_version=version("cbci-web"),
    )
    job.people.set(people)  # type: ignore[arg-type]  # The stubs take every key for an int.
    return job


def queue(job: Job, task: "Task[[UUID], None]") -> None:
    if _update(job.pk, Job.State.DRAFT, state=Job.State.QUEUED):
        send(job, task)


def send(job: Job, task: "Task[[UUID], None]") -> None:
    """Have a worker run the task on the job. The database is the record that it is owed."""
    Job.objects.filter(pk=job.pk).update(task=task.name)

    def ask() -> None:
        task.delay(job.pk)
        redis_client().set(keys.job_sent(job.pk), 1, ex=STALLED_AFTER)

    transaction.on_commit(ask, robust=True)


def send_again() -> None:
    """Send the tasks that were lost. Their marks in Redis were lost together with the broker."""
    waiting = Job.objects.filter(state__in=[Job.State.DRAFT, Job.State.QUEUED]).exclude(task="")
    for pk, name in waiting.values_list("pk", "task"):
        if not redis_client().exists(keys.job_sent(pk)):
            send(Job(pk=pk), current_app.tasks[name])


def cancel(job: Job) -> None:
    for state in (Job.State.DRAFT, Job.State.QUEUED, Job.State.RUNNING):
        _update(job.pk, state, state=Job.State.CANCELLED, message="")


def run(job_id: UUID, work: Callable[[Job, Progress], dict[str, Any]]) -> None:
    """Do `work` once, however often the task is delivered, and keep its result or its failure."""
    if not _update(job_id, Job.State.QUEUED, state=Job.State.RUNNING):
        return
    job = Job.objects.get(pk=job_id)
    try:
        done = {"state": Job.State.DONE, "progress": 1, "message": ""}
        with _showing_life(job_id):
            result = work(job, Progress(job))
        if _update(job_id, Job.State.RUNNING, result=result, **done):
            return
    except _StoppedError:
        pass
    except (JobError, FormatError) as error:
        _update(job_id, Job.State.RUNNING, state=Job.State.FAILED, message=str(error))
    except Exception:
        logger.exception("Job %s failed", job_id)
        message = "A fault on our side stopped it. The server’s log has the details."
        _update(job_id, Job.State.RUNNING, state=Job.State.FAILED, message=message)
    storage.delete_folder(job.folder)


def fail_lost() -> None:
    """End the jobs whose process was killed. They are not run again, as they may have killed it."""
    now = timezone.now()
    message = "The server stopped while it ran, or ran out of memory. Start it again."
    lost = Job.objects.filter(state=Job.State.RUNNING, updated_at__lt=now - LOST_AFTER)
    if lost.exists():
        lost.update(state=Job.State.FAILED, message=message, updated_at=now)


@contextmanager
def _showing_life(job_id: UUID) -> Iterator[None]:
    """Touch the job's row now and then, however long its work goes without reporting progress."""
    is_over = threading.Event()

    def beat() -> None:
        while not is_over.wait(_BEAT_EVERY_S):
            with suppress(DatabaseError):  # The work itself may be holding SQLite's write lock.
                _update(job_id, Job.State.RUNNING)
            connection.close()

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        is_over.set()


def _update(job_id: UUID, from_state: str, /, **fields: Any) -> bool:
    unchanged = Job.objects.filter(pk=job_id, state=from_state)
    return bool(unchanged.update(updated_at=timezone.now(), **fields))
