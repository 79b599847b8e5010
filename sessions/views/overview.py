from django.core.paginator import Paginator
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import render

from participants.access import StaffRequest, staff_only
from participants.models import Role
from sessions.access import sessions_of
from sessions.forms import SessionFilter
from sessions.models import State

PAGE_SIZE = 25


@staff_only(Role.HOST, Role.ANALYST)
def session_list(request: StaffRequest) -> HttpResponse:
    sessions, form = sessions_of(request.user), SessionFilter(request.user, request.GET)
    has_any = sessions.exists()
    form.is_valid()  # A filter that makes no sense is left out.
    chosen = {name: value for name, value in form.cleaned_data.items() if value}
    if text := chosen.pop("q", ""):
        sessions = sessions.filter(Q(title__icontains=text) | Q(cohort__name__icontains=text))
    if state := chosen.pop("state", ""):
        ended = Q(state=State.ENDED)
        sessions = sessions.filter(ended if state == "ended" else ~ended)
    page = Paginator(sessions.filter(**chosen), PAGE_SIZE).get_page(request.GET.get("page"))
    return render(request, "sessions/list.html", {"page": page, "form": form, "has_any": has_any})
