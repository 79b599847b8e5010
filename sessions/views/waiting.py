"""The answer to a page that waits for a scheduled session's lobby."""

from django.http import HttpRequest, HttpResponse
from django_htmx.http import HttpResponseClientRefresh

from sessions.models import Session


def is_asked(request: HttpRequest) -> bool:
    return request.method == "GET" and "HX-Request" in request.headers


def answer(session: Session) -> HttpResponse:
    """Leave the page alone while the session is scheduled, and then have it load again."""
    return HttpResponse(status=204) if session.is_scheduled else HttpResponseClientRefresh()
