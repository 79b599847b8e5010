"""A session's summary, what its host can take away, and the trend of a series."""

from uuid import UUID

from django.http import Http404, HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET

from analytics.exchange import html_report
from analytics.figures.versions import Figures
from analytics.summary import overview, personal, shown_figures, weeks
from participants.access import (
    ParticipantRequest,
    StaffRequest,
    participant_only,
    public,
    staff_only,
)
from participants.downloads import as_csv, attachment
from participants.models import Role
from sessions import links
from sessions.access import sessions_of
from sessions.messaging import rates
from sessions.models import Session
from sessions.planning.zones import reader_zone
from sessions.viewers import ViewerRequest, staff_or_speaker

FETCHES_A_MINUTE = 30


@staff_or_speaker(Role.HOST, Role.ANALYST)
def summary(request: ViewerRequest, pk: UUID) -> HttpResponse:
    session = request.viewer.session
    shown = Figures.for_viewer(request.viewer.user, session)
    context = {"session": session, "overview": overview.of(shown), "shown": shown}
    return render(request, "analytics/summary.html", context)


@staff_or_speaker(Role.HOST, Role.ANALYST)
@require_GET
def report(request: ViewerRequest, pk: UUID) -> StreamingHttpResponse:
    session = request.viewer.session
    with timezone.override(reader_zone(request)):
        page = html_report.render(Figures.for_viewer(request.viewer.user, session))
    name = _file_name(request, session, "report.html")
    return attachment(request, name, [page.encode()], "text/html; charset=utf-8")


@staff_or_speaker(Role.HOST)
@require_GET
def figures(request: ViewerRequest, pk: UUID) -> StreamingHttpResponse:
    session = request.viewer.session
    shown = Figures.for_viewer(request.viewer.user, session)
    table = as_csv(shown_figures.rows(shown, reader_zone(request)))
    return attachment(request, _file_name(request, session, "figures.csv"), table, "text/csv")


@public
@never_cache
@require_GET
def linked_figures(request: HttpRequest, token: str) -> HttpResponse:
    """The same table for a spreadsheet, which fetches it again by itself."""
    if (link := links.with_token(links.Kind.CSV, token)) is None:
        raise Http404
    if wait_s := rates.wait_s(f"cbci:link:{link.pk}:requests", FETCHES_A_MINUTE, 60):
        refusal = f"This link can be fetched {FETCHES_A_MINUTE} times a minute."
        return HttpResponse(refusal, "text/plain", 429, headers={"Retry-After": wait_s})
    rows = shown_figures.rows(Figures.for_viewer(link.maker, link.session), link.session.zone)
    return HttpResponse(as_csv(rows), content_type="text/csv; charset=utf-8")


@staff_only(Role.HOST, Role.ANALYST)
def series(request: StaffRequest, pk: UUID) -> HttpResponse:
    sessions = sessions_of(request.user).filter(series=pk).order_by("-starts_at")
    if not (newest := list(sessions[: weeks.MOST])):
        raise Http404
    shown = [Figures.for_viewer(request.user, session) for session in reversed(newest)]
    context = {"session": newest[0], "trend": weeks.trend(shown)}
    context["shown"] = next((own for own in shown if own.is_recomputed), None)
    return render(request, "analytics/series.html", context)


@participant_only
@never_cache
def own(request: ParticipantRequest, pk: UUID) -> HttpResponse:
    """There are no figures while the session is open, when a shared screen could show them."""
    attendance = get_object_or_404(request.participant.attendances, session=pk)
    session = attendance.session
    context = {"session": session, "own": None if session.is_open else personal.of(attendance)}
    return render(request, "analytics/own_summary.html", context)


def _file_name(request: HttpRequest, session: Session, kind: str) -> str:
    return f"{session.held_at.astimezone(reader_zone(request)):%Y-%m-%d}-{kind}"
