"""An analyst uploads and answers. An administrator records the consent basis, which starts it."""

from uuid import UUID

from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from analytics import jobs
from analytics.exchange import drafts, imports, preview, tasks
from analytics.exchange.forms import AnswersForm, BasisForm, UploadForm
from analytics.exchange.preview import Preview
from analytics.models import Job
from devices.formats import FormatError
from participants.access import StaffRequest, administrator_only, staff_only
from participants.lists import page_of
from participants.models import Purpose, Role
from sessions.access import studied_by

importers_only = staff_only(Role.ANALYST, Role.ADMINISTRATOR)


@importers_only
def import_list(request: StaffRequest) -> HttpResponse:
    imports = drafts.visible_to(request.user).select_related("cohort").defer("result")
    return render(request, "analytics/exchange/imports.html", {"page": page_of(request, imports)})


@importers_only
def upload(request: StaffRequest) -> HttpResponse:
    sent = (request.POST, request.FILES) if request.method == "POST" else ()
    form = UploadForm(request.user, *sent)
    if form.is_valid():
        try:
            job = drafts.create(request.user, **form.cleaned_data)
        except jobs.JobError as error:
            form.add_error(None, str(error))
        else:
            jobs.send(job, tasks.read_upload)
            return redirect("import-detail", job.pk)
    return render(request, "analytics/exchange/upload.html", {"form": form})


@importers_only
def detail(request: StaffRequest, pk: UUID) -> HttpResponse:
    job = get_object_or_404(drafts.visible_to(request.user), pk=pk)
    if job.state != Job.State.DRAFT:
        can_study = job.session_id and studied_by(request.user).filter(pk=job.session_id).exists()
        return _page(request, job, "outcome", can_study=request.user.is_analyst and can_study)
    found = drafts.preview_of(job)
    if found is None or found.error:
        return _page(request, job, "reading", preview=found)
    if request.htmx:  # type: ignore[attr-defined]
        return HttpResponse(headers={"HX-Refresh": "true"})
    if drafts.plan_of(job).is_answered:
        return _waiting(request, job, found, BasisForm(drafts.plan_of(job)))
    return _questions(request, job, found)


def _questions(request: StaffRequest, job: Job, found: Preview) -> HttpResponse:
    sent = request.POST if request.method == "POST" else None
    form = AnswersForm(drafts.plan_of(job), found, sent)
    if form.is_valid():
        plan = form.plan()
        try:
            if plan.reading == found.reading:
                preview.check(plan, found)
                plan.is_answered = True
        except FormatError as error:
            form.add_error(None, str(error))
        else:
            drafts.revise(job, plan)
            if not plan.is_answered:
                jobs.send(job, tasks.read_upload)
            return redirect("import-detail", job.pk)
    asked = any(run.option for run in found.runs) or found.reading.model_dump(exclude_defaults=True)
    return _page(request, job, "questions", form=form, preview=found, needs_options=bool(asked))


def _waiting(request: StaffRequest, job: Job, found: Preview, form: BasisForm) -> HttpResponse:
    plan = drafts.plan_of(job)
    notes = preview.outlook(plan, found, job.cohort.min_group_size)
    people = plan.by_person(found.runs).items()
    return _page(request, job, "waiting", form=form, plan=plan, people=people, notes=notes)


@administrator_only
@require_POST
@transaction.atomic
def record_basis(request: StaffRequest, pk: UUID) -> HttpResponse:
    job = get_object_or_404(drafts.visible_to(request.user).select_for_update(), pk=pk)
    found = drafts.preview_of(job) if job.state == Job.State.DRAFT else None
    if found is None or not (plan := drafts.plan_of(job)).is_answered:
        return redirect("import-detail", pk)
    form = BasisForm(plan, request.POST)
    if form.is_valid():
        plan.basis = form.cleaned_data["basis"]
        plan.purposes = [Purpose(purpose) for purpose in form.cleaned_data["purposes"]]
        try:
            imports.check_basis(plan, job.cohort, request.user)
        except jobs.JobError as error:
            form.add_error(None, str(error))
        else:
            drafts.record_consent_basis(job, plan, request.user)
            jobs.queue(job, tasks.import_upload)
            return redirect("import-detail", pk)
    return _waiting(request, job, found, form)


@importers_only
@require_POST
def reopen(request: StaffRequest, pk: UUID) -> HttpResponse:
    job = get_object_or_404(drafts.visible_to(request.user), pk=pk, state=Job.State.DRAFT)
    drafts.revise(job, drafts.plan_of(job).model_copy(update={"is_answered": False}))
    return redirect("import-detail", pk)


@importers_only
@require_POST
def discard(request: StaffRequest, pk: UUID) -> HttpResponse:
    if not drafts.discard(get_object_or_404(drafts.visible_to(request.user), pk=pk), request.user):
        raise Http404
    messages.success(request, "The upload is deleted.")
    return redirect("import-list")


@administrator_only
@require_POST
def delete(request: StaffRequest, pk: UUID) -> HttpResponse:
    job = get_object_or_404(drafts.visible_to(request.user), pk=pk)
    try:
        imports.delete(job, request.user)
    except jobs.JobError as error:
        messages.error(request, str(error))
        return redirect("import-detail", pk)
    messages.success(request, "The import is deleted, with its people and their EEG.")
    return redirect("import-list")


def _page(request: StaffRequest, job: Job, step: str, **context: object) -> HttpResponse:
    context |= {"job": job, "step": step, "expires_at": job.created_at + jobs.DRAFTS_LAST}
    return render(request, f"analytics/exchange/{step}.html", context)
