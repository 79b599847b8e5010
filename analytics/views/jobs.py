from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django_htmx.http import HttpResponseClientRefresh

from analytics import jobs
from analytics.exchange import drafts
from analytics.models import Job
from analytics.words import transcription
from participants.access import StaffRequest, staff_only
from participants.models import Role


@staff_only(Role.ANALYST, Role.ADMINISTRATOR, Role.HOST)
def progress(request: StaffRequest, pk: UUID) -> HttpResponse:
    """Polled while a job runs, and posted to in order to cancel it. Its end reloads the page."""
    followed = Job.objects.filter(kind=transcription.KIND, created_by=request.user)
    if request.user.is_analyst:
        followed |= jobs.visible_to(request.user)
    if request.user.is_administrator:  # They start imports, in any cohort.
        followed |= drafts.visible_to(request.user).filter(created_by=request.user)
    job = get_object_or_404(followed.defer("result"), pk=pk)
    if request.method == "POST":
        jobs.cancel(job)
        transcription.drop_sound(Job.objects.filter(pk=pk))
    if request.method == "POST" or not job.is_active:
        return HttpResponseClientRefresh()
    return render(request, "analytics/job_progress.html", {"job": job})
