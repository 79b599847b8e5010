from typing import Any
from uuid import UUID

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import Q, QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST

from analytics.browse.forms import NoteForm, require_no_pseudonym
from analytics.models import Note
from participants import audit, ledger
from participants.access import StaffRequest, staff_only
from participants.models import Action, Role, User
from sessions.access import NOT_YOURS, may_review, may_study, real_session_for, sessions_of
from sessions.models import Session


@staff_only(Role.HOST, Role.ANALYST)
@require_POST
def add(request: StaffRequest, pk: UUID) -> HttpResponse:
    user, session = request.user, real_session_for(request.user, pk)
    if not (form := NoteForm(session, request.POST)).is_valid():
        return _card(request, session, form=form)
    at_s, text = form.cleaned_data["at"], form.cleaned_data["text"]
    is_confidential = may_study(user, session)
    session.notes.create(author=user, offset_s=at_s, text=text, is_confidential=is_confidential)
    return _card(request, session)


@staff_only(Role.HOST, Role.ANALYST)
@require_POST
def choose(request: StaffRequest, pk: UUID) -> HttpResponse:
    """Put a note into the report, or take it out."""
    user = request.user
    session = get_object_or_404(sessions_of(user), notes=pk)
    note = get_object_or_404(_notes(session, with_confidential=may_study(user, session)), pk=pk)
    if not may_review(user, session):
        raise PermissionDenied(NOT_YOURS)
    note.is_in_report = "in_report" in request.POST
    try:
        require_no_pseudonym(note.text if note.is_in_report else "")
    except ValidationError as error:
        return _card(request, session, problem=error.messages[0])
    note.save(update_fields=["is_in_report"])
    return _card(request, session)


@staff_only(Role.HOST, Role.ANALYST)
@require_POST
def delete(request: StaffRequest, pk: UUID) -> HttpResponse:
    note = get_object_or_404(request.user.notes, pk=pk, session__in=sessions_of(request.user))
    detail = f"A note on session {note.session_id}"
    with transaction.atomic():
        audit.record(Action.DELETED, actor=request.user, cohort=note.session.cohort, detail=detail)
        ledger.record(ledger.Kind.NOTE_DELETED, note.pk)
        note.delete()
    return _card(request, note.session)


def context(user: User, session: Session) -> dict[str, Any]:
    studies = may_study(user, session)
    notes = _notes(session, with_confidential=studies).select_related("author")
    return {
        "session": session,
        "notes": sorted(notes, key=lambda note: -1 if note.offset_s is None else note.offset_s),
        "form": NoteForm(session),
        "may_study": studies,
        "may_review": may_review(user, session),
    }


def _notes(session: Session, with_confidential: bool) -> QuerySet[Note]:
    is_shared = Q(is_confidential=False) | Q(is_in_report=True)
    return session.notes.all() if with_confidential else session.notes.filter(is_shared)


def _card(request: StaffRequest, session: Session, **more: object) -> HttpResponse:
    return render(request, "analytics/browse/notes.html", context(request.user, session) | more)
