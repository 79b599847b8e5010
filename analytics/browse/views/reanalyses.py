from uuid import UUID

from django.db.models import QuerySet
from django.http import HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.text import slugify
from django.views.decorators.http import require_GET, require_http_methods

from analytics import jobs
from analytics.browse import charts, reanalysis, reanalysis_record, tasks
from analytics.browse.forms import ReanalysisForm
from analytics.models import Job
from analytics.research import record_look
from participants import audit
from participants.access import StaffRequest, staff_only
from participants.downloads import as_csv, attachment
from participants.lists import page_of
from participants.models import Role
from sessions.access import session_to_study


@staff_only(Role.ANALYST)
@require_http_methods(["GET", "POST"])
def listing(request: StaffRequest, pk: UUID) -> HttpResponse:
    session = session_to_study(request.user, pk)
    form = ReanalysisForm(session, request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            job = reanalysis.draft(
                session, request.user, form.settings(), form.cleaned_data["title"]
            )
        except jobs.JobError as error:
            form.add_error(None, str(error))
        else:
            jobs.queue(job, tasks.reanalyse)
            return redirect("reanalysis", job.pk)
    kept = _visible(request).filter(session=session).select_related("created_by").defer("result")
    shown = page_of(request, kept)
    context = {
        "session": session,
        "form": form,
        "page": shown,
        "runs": [(job, reanalysis_record.Settings(**job.settings)) for job in shown],
        "has_probes": session.estimates.exists(),
    }
    return render(request, "analytics/browse/reanalyses.html", context)


@staff_only(Role.ANALYST)
@require_GET
def page(request: StaffRequest, pk: UUID) -> HttpResponse:
    job = get_object_or_404(_visible(request), pk=pk)
    assert job.session is not None
    context = {
        "job": job,
        "session": job.session,
        "settings": reanalysis_record.Settings(**job.settings),
    }
    if job.state == Job.State.DONE:
        record_look(request.user, job.session, "Reanalysis by pseudonym")
        result = reanalysis_record.RerunResult.model_validate(job.result)
        context |= {
            "result": result,
            "has_older_figures": job.session.estimates.filter(
                share__isnull=False, shared_sd=None
            ).exists(),
            "agreement": reanalysis_record.agreement(job.session, result),
            "timeline": charts.timeline(job.session)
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
    return attachment(request, name, as_csv(reanalysis_record.table(job)), "text/csv")


def _visible(request: StaffRequest) -> QuerySet[Job]:
    return jobs.visible_to(request.user).filter(kind=reanalysis_record.KIND)
