"""What a participant's page asks of a round: to take a tapped answer, and to give the result."""

from uuid import UUID

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_GET, require_http_methods

from analytics.rounds import results
from participants.access import ParticipantRequest, participant_only
from sessions.models import Round
from sessions.rounds import taps, transitions


@participant_only
@require_http_methods(["GET", "POST"])
def tap(request: ParticipantRequest, pk: UUID, round_id: UUID) -> JsonResponse:
    """The person's own answer. Posting an `option` gives it or changes it."""
    attendance = get_object_or_404(request.participant.attendances, session=pk)
    round_ = get_object_or_404(transitions.rounds_of(pk), pk=round_id)
    if request.method == "POST":
        try:
            taps.give(attendance, round_, forms.IntegerField().clean(request.POST.get("option")))
        except ValidationError as error:
            return JsonResponse({"message": error.messages[0]}, status=400)
    return JsonResponse({"option": taps.given(attendance, round_)})


@participant_only
@require_GET
def result(request: ParticipantRequest, pk: UUID, round_id: UUID) -> HttpResponse:
    """The group's result, as the host has it. It is empty until the round is over."""
    session = get_object_or_404(request.participant.attendances, session=pk).session
    round_ = get_object_or_404(transitions.rounds_of(pk), pk=round_id)
    if round_.state != Round.State.DONE:
        return HttpResponse(status=204)
    context = {"session": session, "round": round_, "result": results.result_of(round_, session)}
    return render(request, "analytics/rounds/figures.html", context)
