"""Pages that show group figures."""

from uuid import UUID

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.cache import never_cache

from participants.access import StaffRequest, public, staff_only
from participants.models import Role
from sessions.access import overlaid, session_for, session_to_study


@staff_only(Role.HOST, Role.ANALYST)
def presenter(request: StaffRequest, pk: UUID) -> HttpResponse:
    return render(request, "analytics/presenter.html", {"session": session_for(request.user, pk)})


@staff_only(Role.HOST, Role.ANALYST)
def compact(request: StaffRequest, pk: UUID) -> HttpResponse:
    context = {"session": session_for(request.user, pk), "socket": f"/ws/sessions/{pk}/gauge/"}
    return render(request, "analytics/compact.html", context)


@public
@never_cache
def overlay(request: HttpRequest, token: str) -> HttpResponse:
    session = get_object_or_404(overlaid(token))
    context = {"session": session, "socket": f"/ws/overlay/{token}/", "is_overlay": True}
    return render(request, "analytics/compact.html", context)


@staff_only(Role.ANALYST)
def live(request: StaffRequest, pk: UUID) -> HttpResponse:
    return render(request, "analytics/live.html", {"session": session_to_study(request.user, pk)})
