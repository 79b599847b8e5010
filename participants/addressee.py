"""Whom a participant's form, link or socket is for.

A browser has one sign-in for all of its tabs. A tab that was opened for one person would therefore
act for the next person who opens their link in that browser, unless each request names its person.
"""

from urllib.parse import parse_qs

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.urls import reverse
from django_htmx.http import HttpResponseClientRedirect

from participants.models import Participant

PARAMETER = "for"
SOMEONE_ELSE = (
    "Someone else has signed in with this browser since this page was opened. Nothing was "
    "changed. Open your own personal link again."
)
_NOBODY = "This page is out of date. Nothing was changed. Reload it, and try again."


def name_of(participant: Participant | None) -> str:
    return str(participant.pk) if participant else ""


def addressed(path: str, participant: Participant | None) -> str:
    """Return the path with a query that names the person."""
    return f"{path}?{PARAMETER}={name_of(participant)}"


def is_socket_for(participant: Participant, query_string: bytes) -> bool:
    return parse_qs(query_string.decode("latin-1")).get(PARAMETER) == [name_of(participant)]


def refusal(request: HttpRequest, signed_in: Participant | None) -> HttpResponse | None:
    """Return the answer to a request that is not for whoever is signed in, and otherwise None.

    A post must name its person. An address that was typed or came by mail need not.
    """
    is_post = request.method == "POST"
    named = (request.POST if is_post else request.GET).get(PARAMETER, "")
    if named == name_of(signed_in) or not (named or is_post):
        return None
    if "application/json" in request.headers.get("Accept", ""):
        return JsonResponse({"message": SOMEONE_ELSE if named else _NOBODY}, status=403)
    if "HX-Request" in request.headers and not is_post:
        # A page that keeps itself up to date gives way to the explanation.
        return HttpResponseClientRedirect(f"{reverse('my-home')}?{PARAMETER}=someone-else")
    context = {"is_named": bool(named), "is_signed_in": bool(signed_in)}
    return render(request, "participants/not_for_you.html", context, status=403)
