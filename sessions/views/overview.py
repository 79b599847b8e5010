from django.core.paginator import Paginator
from django.db.models import Case, Count, Min, Q, QuerySet, When
from django.db.models.functions import Coalesce
from django.http import HttpResponse
from django.shortcuts import render

from participants.access import StaffRequest, staff_only
from participants.lists import containing
from participants.models import Role
from sessions.access import events_of, sessions_of
from sessions.forms import SessionFilter
from sessions.methods import METHODS
from sessions.models import OPEN_STATES, Session, State

PAGE_SIZE = 25
_MOST_EVENTS = 10


@staff_only(Role.HOST, Role.ANALYST)
def session_list(request: StaffRequest) -> HttpResponse:
    sessions, form = sessions_of(request.user), SessionFilter(request.user, request.GET)
    has_any = sessions.exists()
    form.is_valid()  # A filter that makes no sense is left out.
    chosen = {name: value for name, value in form.cleaned_data.items() if value}
    events = events_of(request.user).annotate(
        first_at=Min("talks__starts_at"), talk_count=Count("talks")
    )
    if not chosen:  # An event's own page lists its talks. A search finds them here too.
        sessions = sessions.filter(event=None)
    if text := chosen.pop("q", ""):
        sessions = sessions.filter(containing(text, "title", "speaker", "cohort__name"))
        events = events.filter(containing(text, "title", "cohort__name"))
    if state := chosen.pop("state", ""):
        sessions = sessions.filter(state__in=OPEN_STATES if state == "open" else [state])
    if method := chosen.pop("method", ""):
        sessions = sessions.filter(METHODS[method].sessions)
    page = Paginator(_next_first(sessions.filter(**chosen)), PAGE_SIZE).get_page(
        request.GET.get("page")
    )
    newest = (
        [] if chosen or state or method else list(events.order_by("-created_at")[:_MOST_EVENTS])
    )
    context = {"page": page, "form": form, "has_any": has_any or bool(newest), "events": newest}
    return render(request, "sessions/list.html", context)


def _next_first(sessions: QuerySet[Session]) -> QuerySet[Session]:
    """Open sessions first, then scheduled ones from the soonest, then the rest from the newest."""
    is_scheduled = Q(state=State.SCHEDULED)
    return sessions.select_related("series").order_by(
        Case(When(state__in=OPEN_STATES, then=0), When(is_scheduled, then=1), default=2),
        Case(When(is_scheduled, then="starts_at")),
        Coalesce("starts_at", "created_at").desc(),
    )
