from uuid import UUID

from django import forms
from django.db import transaction
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_GET, require_POST

from analytics.browse import charts, contrasts, selection
from analytics.browse.forms import NoteForm
from analytics.browse.views import speech
from analytics.figures.versions import Figures
from analytics.models import Note
from analytics.research import record_look
from participants import audit, ledger
from participants.access import StaffRequest, staff_only
from participants.models import Action, Role
from sessions.access import session_to_study, studied_by
from sessions.models import Session


class _Probes(forms.Form):
    first = forms.IntegerField(min_value=0, max_value=2**31)
    last = forms.IntegerField(min_value=0, max_value=2**31)


@staff_only(Role.ANALYST)
@require_GET
def page(request: StaffRequest, pk: UUID) -> HttpResponse:
    session = session_to_study(request.user, pk)
    if speech.is_asked(request, session):
        return speech.timeline_page(request, session, _notes(session))
    shown = Figures.for_research(session)
    context = {
        "shown": shown,
        "timeline": charts.timeline(shown),
        "stand_ins": contrasts.without_ignore_block([session]),
    }
    return render(request, "analytics/browse/timeline.html", context | _notes(session))


@staff_only(Role.ANALYST)
@require_GET
def selected(request: StaffRequest, pk: UUID) -> HttpResponse:
    session, probes = session_to_study(request.user, pk), _Probes(request.GET)
    if not probes.is_valid():
        return JsonResponse({"error": "first and last must be probe numbers."}, status=400)
    found = selection.describe(session, **probes.cleaned_data)
    if found["scalp"]:  # An electrode that one person wore shows that person.
        record_look(request.user, session, "Scalp map")
    return JsonResponse(found)


@staff_only(Role.ANALYST)
@require_POST
def add_note(request: StaffRequest, pk: UUID) -> HttpResponse:
    session = session_to_study(request.user, pk)
    form = NoteForm(session, request.POST)
    if not form.is_valid():
        return render(request, "analytics/browse/notes.html", _notes(session) | {"form": form})
    at_s, text = form.cleaned_data["at"], form.cleaned_data["text"]
    session.notes.create(author=request.user, offset_s=at_s, text=text)
    return render(request, "analytics/browse/notes.html", _notes(session))


@staff_only(Role.ANALYST)
@require_POST
def delete_note(request: StaffRequest, pk: UUID) -> HttpResponse:
    own = Note.objects.filter(author=request.user, session__in=studied_by(request.user))
    note = get_object_or_404(own, pk=pk)
    detail = f"A note on session {note.session_id}"
    with transaction.atomic():
        audit.record(Action.DELETED, actor=request.user, cohort=note.session.cohort, detail=detail)
        ledger.record(ledger.Kind.NOTE_DELETED, note.pk)
        note.delete()
    return render(request, "analytics/browse/notes.html", _notes(note.session))


def _notes(session: Session) -> dict[str, object]:
    notes = session.notes.select_related("author")
    return {
        "session": session,
        "notes": sorted(notes, key=lambda note: -1 if note.offset_s is None else note.offset_s),
        "form": NoteForm(session),
    }
