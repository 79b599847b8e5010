from uuid import UUID

from django import forms
from django.http import HttpResponse, JsonResponse
from django.shortcuts import render
from django.views.decorators.http import require_GET

from analytics.browse import charts, contrasts, selection
from analytics.browse.views import notes, review, speech
from analytics.figures.versions import Figures
from analytics.research import record_look
from participants.access import StaffRequest, staff_only
from participants.models import Role
from sessions.access import real_session_for, session_to_study


class _Probes(forms.Form):
    first = forms.IntegerField(min_value=0, max_value=2**31)
    last = forms.IntegerField(min_value=0, max_value=2**31)


@staff_only(Role.HOST, Role.ANALYST)
@require_GET
def page(request: StaffRequest, pk: UUID) -> HttpResponse:
    """It needs only group figures. Those who may study the session get more panels."""
    user, session = request.user, real_session_for(request.user, pk)
    shown, is_speech = Figures.for_viewer(user, session), speech.is_asked(request, session)
    context = review.context(request, shown) | notes.context(user, session)
    if is_speech:
        return speech.timeline_page(request, shown, context)
    context["timeline"] = charts.timeline(shown)
    if context["may_study"]:
        context["stand_ins"] = contrasts.without_ignore_block([session])
    return render(request, "analytics/browse/timeline.html", context)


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
