from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.text import slugify
from django.views.decorators.http import require_GET, require_http_methods

from analytics import jobs, research
from analytics.models import Job
from analytics.research import record_look
from analytics.science.experiments.report import Report, StudyError
from analytics.science.papers.indicators.study import person_table
from analytics.studies import catalogue, stored_people, tasks
from analytics.studies.forms import StudyForm
from devices.blocks import Block
from participants import audit
from participants.access import StaffRequest, cohorts_of, staff_only
from participants.downloads import as_csv, attachment
from participants.lists import page_of
from participants.models import Cohort, Role
from sessions.access import closed_because, session_to_study
from sessions.models import Session


@dataclass(frozen=True)
class Offer:
    name: str
    study: catalogue.Study
    form: StudyForm


@staff_only(Role.ANALYST)
@require_http_methods(["GET", "POST"])
def of_session(request: StaffRequest, pk: UUID) -> HttpResponse:
    session = session_to_study(request.user, pk)
    done = _visible(request).filter(session=session)
    return _offer(request, session, done, "session.html", {"session": session})


@staff_only(Role.ANALYST)
@require_GET
def planner(request: StaffRequest) -> HttpResponse:
    cohorts = cohorts_of(request.user)
    if len(cohorts) == 1:
        return redirect("cohort-studies", cohorts[0].pk)
    return render(request, "analytics/studies/cohorts.html", {"cohorts": cohorts})


@staff_only(Role.ANALYST)
@require_http_methods(["GET", "POST"])
def of_cohort(request: StaffRequest, pk: UUID) -> HttpResponse:
    cohort = get_object_or_404(cohorts_of(request.user), pk=pk)
    if reason := closed_because(request.user, cohort):
        raise PermissionDenied(reason)
    done = _visible(request).filter(cohort=cohort, session=None)
    return _offer(request, cohort, done, "cohort.html", {"cohort": cohort})


@staff_only(Role.ANALYST)
@require_GET
def result(request: StaffRequest, pk: UUID) -> HttpResponse:
    job = get_object_or_404(_visible(request), pk=pk)
    context: dict[str, Any] = {"job": job, "session": job.session, "settings": _settings(job)}
    if job.state == Job.State.DONE:
        _audit(request, audit.Action.VIEWED_INDIVIDUAL, job)
        context["report"] = Report.from_dict(job.result or {})
    return render(request, "analytics/studies/result.html", context)


@staff_only(Role.ANALYST)
@require_GET
def download(request: StaffRequest, pk: UUID) -> StreamingHttpResponse:
    job = get_object_or_404(_visible(request), pk=pk, state=Job.State.DONE)
    _audit(request, audit.Action.EXPORTED, job)
    rows = Report.from_dict(job.result or {}).csv_rows()
    return attachment(request, f"{slugify(job.title)}.csv", as_csv(rows), "text/csv")


@staff_only(Role.ANALYST)
@require_GET
def indicators(request: StaffRequest, pk: UUID, recording_id: UUID) -> HttpResponse:
    """A part of the person's page, fetched apart because it reads their raw EEG."""
    session = session_to_study(request.user, pk)
    recording = get_object_or_404(research.recordings(session), pk=recording_id)
    record_look(request.user, session, "ERP indicators", recording.attendance.participant)
    whole, parts = research.load(recording), []
    for title, block in (("Calibration", Block.ATTEND), ("Meeting", Block.MEETING)):
        if whole and (runs := stored_people.block_runs(whole, block)):
            try:
                parts.append({"title": title, "table": person_table(runs)})
            except StudyError as error:
                parts.append({"title": title, "refusal": str(error)})
    return render(request, "analytics/studies/indicators.html", {"parts": parts})


def _offer(
    request: StaffRequest,
    about: Session | Cohort,
    done: QuerySet[Job],
    template: str,
    context: dict[str, Any],
) -> HttpResponse:
    """The page of forms and earlier runs, or the job that a valid form starts."""
    studies = {name: s for name, s in catalogue.STUDIES.items() if isinstance(about, s.of)}
    splits = [split for split in stored_people.Split if split != stored_people.Split.AGENDA]
    found = {split.label: len(stored_people.people_with_eeg(about, split)) for split in splits}
    people = {label: count for label, count in found.items() if count}
    offers = []
    for name, study in studies.items():
        form = study.form(about, request.POST if request.POST.get("study") == name else None, name)
        if form.is_valid():
            try:
                job = catalogue.draft(name, about, request.user, form.cleaned_data)
            except jobs.JobError as error:
                form.add_error(None, str(error))
            else:
                jobs.queue(job, tasks.run_study)
                return redirect("study", job.pk)
        offers.append(Offer(name, study, form))
    page = page_of(request, done.defer("result"))
    context |= {"people": people, "nobody": stored_people.NOBODY}
    context |= {"offers": offers, "page": page, "runs": [(job, _settings(job)) for job in page]}
    return render(request, f"analytics/studies/{template}", context)


def _visible(request: StaffRequest) -> QuerySet[Job]:
    found = jobs.visible_to(request.user).filter(kind=catalogue.KIND)
    return found.select_related("session__cohort", "cohort")


def _settings(job: Job) -> str:
    form = catalogue.STUDIES[job.settings["study"]].form(job.session or job.cohort)
    return " · ".join(form.in_words(job.settings))


def _audit(request: StaffRequest, action: audit.Action, job: Job) -> None:
    detail = f"{job.title}, job {job.pk}" + (f", session {job.session_id}" if job.session else "")
    audit.record(action, actor=request.user, cohort=job.cohort, detail=detail)
