"""A session's Export tab."""

from collections.abc import Iterable
from uuid import UUID

from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_GET

from analytics import jobs, research
from analytics.exchange import exports, tasks
from analytics.models import Job
from participants.access import StaffRequest, staff_only
from participants.downloads import attachment
from participants.models import Role
from sessions.access import session_to_study
from sessions.models import Recording, Round, Session


@staff_only(Role.ANALYST)
def page(request: StaffRequest, pk: UUID) -> HttpResponse:
    """Posting prepares the BIDS archive."""
    session = session_to_study(request.user, pk)
    if request.method == "POST":
        try:
            jobs.queue(exports.new_archive(session, request.user), tasks.write_archive)
        except jobs.JobError as error:
            messages.error(request, str(error))
        return redirect("session-exports", pk)
    finished = session.rounds.filter(state=Round.State.DONE)
    context = {
        "session": session,
        "job": exports.archives_of(session).exclude(jobs.outlived_consent()).first(),
        "has_rounds": finished.exists(),
        "has_decisions": finished.filter(kind=Round.Kind.DECISION).exists(),
        "has_loudness": session.loudness.exists(),
        "with_scores": _count_people(research.recordings(session)),
        "with_raw_eeg": _count_people(research.with_raw_eeg(session)),
    }
    return render(request, "analytics/exchange/exports.html", context)


@staff_only(Role.ANALYST)
@require_GET
def download(request: StaffRequest, pk: UUID, name: str) -> HttpResponseBase:
    session = session_to_study(request.user, pk)
    if (kind := exports.FORMATS.get(name)) is None:
        raise Http404
    try:
        content = _content(request, session, name)
    except jobs.JobError as error:
        messages.error(request, str(error))
        return redirect("session-exports", pk)
    return attachment(request, kind.filename(session), content, kind.content_type)


def _content(request: StaffRequest, session: Session, name: str) -> Iterable[bytes]:
    if name != "bids":
        return exports.export(session, name, request.user)
    if job := exports.archives_of(session).filter(state=Job.State.DONE).first():
        return exports.fetch_archive(job, request.user)
    raise jobs.JobError("No archive is ready. One is deleted when someone’s consent changes.")


def _count_people(recordings: QuerySet[Recording]) -> int:
    return recordings.order_by().values("attendance").distinct().count()
