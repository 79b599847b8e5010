"""The host's pages for setting up and running rounds."""

from uuid import UUID

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_http_methods, require_POST

from analytics.rounds import results
from analytics.rounds.forms import RoundForm
from participants.access import StaffRequest, staff_only
from participants.models import Role
from sessions.access import session_for
from sessions.rounds import transitions

_MOVES = {"start": transitions.start, "close": results.close, "cancel": transitions.cancel}


@staff_only(Role.HOST)
@require_http_methods(["GET", "POST"])
def new(request: StaffRequest, pk: UUID, form_class: type[RoundForm]) -> HttpResponse:
    session = session_for(request.user, pk)
    form = form_class(session, *((request.POST, request.FILES) if request.method == "POST" else ()))
    if form.is_valid():
        try:
            form.save()
        except ValidationError as error:
            form.add_error(None, error)
        else:
            return _to_console(pk)
    return render(request, "analytics/rounds/new.html", {"session": session, "form": form})


@staff_only(Role.HOST)
@require_POST
def move(request: StaffRequest, pk: UUID) -> HttpResponse:
    """A button names its round, so a stale page cannot start or cancel the next one."""
    session = session_for(request.user, pk)
    if (to := _MOVES.get(request.POST.get("move", ""))) is None:
        raise Http404
    round_ = transitions.rounds_of(session.pk).first()
    try:
        if round_ and str(round_.pk) == request.POST.get("round"):
            to(round_)
    except ValidationError as error:
        messages.error(request, error.messages[0])
        return redirect("console", pk)
    return _to_console(pk)


def _to_console(session_id: UUID) -> HttpResponse:
    return redirect(f"{reverse('console', args=[session_id])}#rounds")
