"""An event's page for its audience."""

from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_GET

from participants import consent
from participants.access import ParticipantRequest, participant_only
from participants.models import Participant, Purpose
from sessions.access import events_open_to
from sessions.events import programme
from sessions.views.guests import open_to_guests


@open_to_guests(by="pk")
@participant_only
@require_GET
def page(request: ParticipantRequest, pk: UUID) -> HttpResponse:
    """The part about what is on asks again by itself, and is sent only if it has changed."""
    participant = request.participant
    event, now = get_object_or_404(events_open_to(participant), pk=pk), programme.now(pk)
    if now.version == request.GET.get("version"):
        return HttpResponse(status=204)
    context = {"event": event, "now": now, "only_answers": _only_answers(participant)}
    if "HX-Request" in request.headers:
        return render(request, "sessions/events/on_now.html", context)
    context |= {
        "days": programme.by_day(event, programme.talks_of(pk)),
        "attended": set(participant.attendances.values_list("session", flat=True)),
    }
    return render(request, "sessions/events/programme.html", context)


def _only_answers(participant: Participant) -> bool:
    """Whether they have chosen the questions alone, and so are not asked again at each talk."""
    if consent.agreeing(Purpose.LIVE).filter(pk=participant.pk).exists():
        return False
    has_answered = participant.consents.exists()
    return has_answered or participant.attendances.filter(only_answers=True).exists()
