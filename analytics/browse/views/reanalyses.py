from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from celery import Task
from django.db.models import QuerySet
from django.http import HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.text import slugify
from django.views.decorators.http import require_GET, require_http_methods

from analytics import jobs
from analytics.browse import charts, reanalysis, reanalysis_record, tasks
from analytics.browse.forms import ReanalysisForm
from analytics.browse.speech import reanalysis as speech_reanalysis
from analytics.browse.speech.forms import SpeechReanalysisForm
from analytics.browse.views import speech
from analytics.figures.versions import Figures
from analytics.models import Job
from analytics.research import record_look
from participants import audit
from participants.access import StaffRequest, staff_only
from participants.downloads import as_csv, attachment
from participants.lists import page_of
from participants.models import Role
from sessions.access import session_to_study
from sessions.models import Session


@dataclass(frozen=True)
class _Kind:
    """What differs between the reanalysis of tones and that of speech."""

    name: str
    form: type[ReanalysisForm | SpeechReanalysisForm]
    draft: Callable[..., Job]
    task: "Task[[UUID], None]"
    table: Callable[[Job], Iterable[list[object]]]


_OF_TONES = _Kind(
    reanalysis_record.KIND,
    ReanalysisForm,
    reanalysis.draft,
    tasks.reanalyse,
    reanalysis_record.table,
)
_OF_SPEECH = _Kind(
    speech_reanalysis.KIND,
    SpeechReanalysisForm,
    speech_reanalysis.draft,
    tasks.reanalyse_speech,
    speech_reanalysis.table,
)
_KINDS = {kind.name: kind for kind in (_OF_TONES, _OF_SPEECH)}


@staff_only(Role.ANALYST)
@require_http_methods(["GET", "POST"])
def listing(request: StaffRequest, pk: UUID) -> HttpResponse:
    session = session_to_study(request.user, pk)
    of_speech = speech.is_asked(request, session)
    kind = _OF_SPEECH if of_speech else _OF_TONES
    form = kind.form(session, request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            job = kind.draft(session, request.user, form.settings(), form.cleaned_data["title"])
        except jobs.JobError as error:
            form.add_error(None, str(error))
        else:
            jobs.queue(job, kind.task)
            return redirect("reanalysis", job.pk)
    kept = _visible(request).filter(session=session, kind=kind.name)
    shown = page_of(request, kept.select_related("created_by").defer("result"))
    context: dict[str, object] = {"session": session, "form": form, "page": shown}
    if of_speech:
        return speech.page(request, "reanalyses", context)
    context["has_probes"] = session.estimates.exists()
    return render(request, "analytics/browse/reanalyses.html", context)


@staff_only(Role.ANALYST)
@require_GET
def page(request: StaffRequest, pk: UUID) -> HttpResponse:
    job = get_object_or_404(_visible(request), pk=pk)
    assert job.session is not None
    context: dict[str, Any] = {"job": job, "session": job.session}
    if job.state == Job.State.DONE:
        record_look(request.user, job.session, "Reanalysis by pseudonym")
    if job.kind == _OF_SPEECH.name:
        return speech.reanalysis_page(request, job, context)
    context["settings"] = reanalysis_record.Settings(**job.settings)
    if job.state == Job.State.DONE:
        result = reanalysis_record.RerunResult.model_validate(job.result)
        shown = Figures.for_research(job.session)
        context |= {
            "shown": shown,
            "result": result,
            "has_older_figures": _has_older_figures(job.session),
            "agreement": reanalysis_record.agreement(shown, result),
            "timeline": charts.timeline(shown)
            | {"rerun": [point.shown() for point in result.points]},
        }
    return render(request, "analytics/browse/reanalysis.html", context)


@staff_only(Role.ANALYST)
@require_GET
def download(request: StaffRequest, pk: UUID) -> StreamingHttpResponse:
    job = get_object_or_404(_visible(request), pk=pk, state=Job.State.DONE)
    detail = f"Reanalysis {job.pk} of session {job.session_id}"
    audit.record(audit.Action.EXPORTED, actor=request.user, cohort=job.cohort, detail=detail)
    name = f"{slugify(job.title) or 'reanalysis'}.csv"
    return attachment(request, name, as_csv(_KINDS[job.kind].table(job)), "text/csv")


def _visible(request: StaffRequest) -> QuerySet[Job]:
    return jobs.visible_to(request.user).filter(kind__in=_KINDS)


def _has_older_figures(session: Session) -> bool:
    """Whether an earlier release made them. Its calibrations have no separation."""
    older = session.attendances.filter(calibration__isnull=False, calibration__separation=None)
    return older.exists() or session.estimates.filter(share__isnull=False, shared_sd=None).exists()
