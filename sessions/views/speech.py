"""A host's own loudness."""

from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from participants.access import StaffRequest, staff_only
from participants.downloads import as_csv, attachment
from participants.models import Role, User
from sessions.models import Session
from sessions.speech import loudness, own_traces


# These are open to every role, because the loudness stays a person's own when their role changes.
@staff_only(*Role)
def own_loudness(request: StaffRequest) -> HttpResponse:
    context = {"traces": own_traces.traces_of(request.user)}
    return render(request, "sessions/speech/own_loudness.html", context)


@staff_only(*Role)
def download(request: StaffRequest, pk: UUID) -> StreamingHttpResponse:
    session = _spoken_in(request.user, pk)
    table = as_csv(loudness.table(session, request.user.loudness.filter(session=session)))
    return attachment(request, f"loudness-{session.held_at:%Y-%m-%d}.csv", table, "text/csv")


@staff_only(*Role)
@require_POST
def delete(request: StaffRequest, pk: UUID) -> HttpResponse:
    own_traces.erase(request.user, _spoken_in(request.user, pk))
    messages.success(request, "Your loudness in that session is deleted.")
    return redirect("own-loudness")


def _spoken_in(user: User, session_id: UUID) -> Session:
    return get_object_or_404(Session.objects.filter(loudness__host=user).distinct(), pk=session_id)
