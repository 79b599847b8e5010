"""Beginning a rehearsal, and seeing it as a participant."""

from uuid import UUID

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from participants.access import LINK_SESSION_KEY, StaffRequest, signed_in_participant, staff_only
from participants.models import Role
from sessions.planning import rehearsals


@staff_only(Role.HOST)
@require_POST
def begin(request: StaffRequest) -> HttpResponse:
    try:
        session = rehearsals.begin(
            request.user, request.POST.get("method", rehearsals.FIRST_METHOD)
        )
    except ValidationError as error:
        messages.error(request, error.messages[0])
        return redirect("session-list")
    return redirect("console", session.pk)


@staff_only(Role.HOST)
@require_POST
def take_part(request: StaffRequest, pk: UUID) -> HttpResponse:
    """Sign this browser in as a participant of the host's own rehearsal."""
    session = get_object_or_404(rehearsals.every(), pk=pk, cohort__rehearsal_host=request.user)
    present = signed_in_participant(request.session)
    if present and not present.cohort.is_rehearsal and "replace" not in request.POST:
        return render(request, "sessions/rehearsal/signed_in.html", {"session": session})
    # The key of the host's sign-in stays as it is, because the console's sockets rely on it.
    request.session[LINK_SESSION_KEY] = rehearsals.visitor_link(session).pk
    return redirect("join", pk)
