"""Making a session's links, and a speaker's way in."""

from uuid import UUID

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET, require_POST

from participants.access import StaffRequest, public, staff_only
from participants.models import Role
from sessions import links, viewers
from sessions.access import real_session_to_run


@staff_only(Role.HOST)
@require_POST
def change(request: StaffRequest, pk: UUID) -> HttpResponse:
    session, kind, url = real_session_to_run(request.user, pk), request.POST.get("kind", ""), ""
    if kind not in links.Kind.values:
        raise Http404
    if "revoke" in request.POST:
        links.revoke(session.links.filter(kind=kind), request.user)
    else:
        url = links.issue(session, kind, request.user)
    return render(request, "sessions/link.html", {"session": session, "kind": kind, "url": url})


@public
@never_cache
@require_GET
def speak(request: HttpRequest, token: str) -> HttpResponse:
    if (link := links.with_token(links.Kind.SPEAKER, token)) is None:
        return render(request, "sessions/no_speakers_link.html", status=404)
    viewers.sign_in_speaker(request, link)
    return redirect("console", link.session_id)
