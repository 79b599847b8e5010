"""An event's gauges while it runs, and its results."""

from uuid import UUID

from django.http import HttpResponse, StreamingHttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_GET
from django_htmx.http import HttpResponseClientRefresh

from analytics.exchange import html_report
from analytics.summary import event_table
from participants.access import StaffRequest, staff_only
from participants.downloads import as_csv, attachment
from participants.models import Role
from sessions.access import event_for
from sessions.events import programme


@staff_only(Role.HOST, Role.ANALYST)
@require_GET
def live(request: StaffRequest, pk: UUID) -> HttpResponse:
    """The page asks now and then, and loads again once other talks are on."""
    event, now = event_for(request.user, pk), programme.now(pk)
    if version := request.GET.get("version"):
        return HttpResponse(status=204) if version == now.version else HttpResponseClientRefresh()
    return render(request, "analytics/events/live.html", {"event": event, "now": now})


@staff_only(Role.HOST, Role.ANALYST)
@require_GET
def results(request: StaffRequest, pk: UUID) -> HttpResponse:
    event = event_for(request.user, pk)
    rows = event_table.rows(event, request.user)
    is_recomputed = any(row.shown.is_recomputed for row in rows)
    context = {"event": event, "rows": rows, "is_recomputed": is_recomputed}
    return render(request, "analytics/events/results.html", context)


@staff_only(Role.HOST)
@require_GET
def table(request: StaffRequest, pk: UUID) -> StreamingHttpResponse:
    event = event_for(request.user, pk)
    cells = event_table.cells(event, event_table.rows(event, request.user))
    return attachment(request, "talks.csv", as_csv(cells), "text/csv")


@staff_only(Role.HOST)
@require_GET
def report(request: StaffRequest, pk: UUID) -> StreamingHttpResponse:
    event = event_for(request.user, pk)
    with timezone.override(event.zone):
        page = html_report.render_event(event, event_table.rows(event, request.user))
    return attachment(request, "event-report.html", [page.encode()], "text/html; charset=utf-8")
