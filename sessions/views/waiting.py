"""The answer to a page that waits for a scheduled session's lobby."""

from django.http import HttpRequest, HttpResponse
from django_htmx.http import HttpResponseClientRefresh

from sessions.models import Session


def is_asked(request: HttpRequest) -> bool:
    return request.method == "GET" and "HX-Request" in request.headers


def answer(request: HttpRequest, session: Session | None) -> HttpResponse:
    """Leave the page alone while the session is scheduled for the Unix time that it names as `at`.

    Once the session has opened, moved, been cancelled or been deleted, the page loads again.
    """
    starts_at = session.starts_at if session and session.is_scheduled else None
    if starts_at and request.GET.get("at") == str(int(starts_at.timestamp())):
        return HttpResponse(status=204)
    return HttpResponseClientRefresh()
