"""Pages that show group figures."""

from collections.abc import Mapping
from uuid import UUID

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.cache import never_cache

from analytics.outgoing.framing import may_be_framed
from participants import links
from participants.access import StaffRequest, public, staff_only
from participants.models import Role
from sessions.access import overlaid, session_to_study
from sessions.viewers import ViewerRequest, staff_or_speaker


@staff_or_speaker(Role.HOST, Role.ANALYST)
def presenter(request: ViewerRequest, pk: UUID) -> HttpResponse:
    return render(request, "analytics/presenter.html", {"session": request.viewer.session})


@staff_or_speaker(Role.HOST, Role.ANALYST)
def compact(request: ViewerRequest, pk: UUID) -> HttpResponse:
    context = {"session": request.viewer.session, "socket": f"/ws/sessions/{pk}/gauge/"}
    return render(request, "analytics/compact.html", context)


@public
@never_cache
@may_be_framed
def overlay(request: HttpRequest, token: str, about_app: Mapping[str, str]) -> HttpResponse:
    context = {"session": get_object_or_404(overlaid(token)), "socket": f"/ws/overlay/{token}/"}
    return render(
        request, "analytics/compact.html", context | {"is_overlay": True, "app": about_app}
    )


@public
@never_cache
@may_be_framed
def meeting_app(request: HttpRequest, about_app: Mapping[str, str]) -> HttpResponse:
    """The first page of the app in Teams, Zoom or Meet, which asks for an overlay link."""
    if not about_app:
        raise Http404
    overlays = links.address("overlay", "token").removesuffix("token/")
    return render(request, "analytics/outgoing/app.html", {"app": about_app, "overlays": overlays})


@staff_only(Role.ANALYST)
def live(request: StaffRequest, pk: UUID) -> HttpResponse:
    return render(request, "analytics/live.html", {"session": session_to_study(request.user, pk)})
