"""The participant's guided page."""

import logging
import time
from collections.abc import Callable
from functools import partial
from uuid import UUID

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db import DatabaseError, transaction
from django.http import FileResponse, Http404, HttpResponse, JsonResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_GET, require_POST

from devices import bridge_lines, bridge_wheel, pairing_codes
from participants import consent
from participants.access import ParticipantRequest, participant_only
from participants.models import Purpose
from participants.views import personal
from sessions import tasks
from sessions.access import meeting_of
from sessions.calibration import steps
from sessions.forms import CountForm, SoundForm
from sessions.models import Attendance, Session, State, Step
from sessions.participation import invitations, membership, page_memory, pending_stops, tabs
from sessions.rounds import pictures, transitions
from sessions.views import waiting
from sessions.views.guests import open_to_guests

logger = logging.getLogger(__name__)

# A stop that comes within this long of its press was sent at once.
_PROMPT_S = 0.5
_STOPPED_UNSAVED = (
    "Recording has stopped. The server has a fault, so this page cannot show that yet."
)


@open_to_guests(by="pk")
@participant_only
def join(request: ParticipantRequest, pk: UUID) -> HttpResponse:
    participant = request.participant
    session = meeting_of(participant, pk)
    if waiting.is_asked(request):
        return waiting.answer(request, session)
    if session is None:
        raise Http404
    if request.method == "POST":
        return _enter(request, session)
    context: dict[str, object] = {"session": session}
    if session.state in (State.SCHEDULED, State.CANCELLED):
        context["has_consent"] = consent.allows(participant.pk, Purpose.LIVE)
        return render(request, "sessions/join/waiting.html", context)
    has_consent = consent.allows(participant.pk, Purpose.LIVE)
    place = membership.place_in(session, participant) if session.is_open else None
    if place and ("headset" not in request.GET if place.only_answers else has_consent):
        return render(request, "sessions/join/guide.html", context | {"tab": tabs.new_number()})
    if session.is_open:
        context["other_meeting"] = membership.other_meeting(session, participant)
    if not (session.is_open and has_consent):
        context |= personal.form_context(participant)
    return render(request, "sessions/join/welcome.html", context)


def _enter(request: ParticipantRequest, session: Session) -> HttpResponse:
    """Store an answer to the consent form, if one was posted, and join if nothing is left to ask.

    Leaving another meeting needs a yes that names it.
    """
    participant, response = request.participant, None
    only_answers = "only_answers" in request.POST
    if "form" in request.POST and not only_answers:
        response = personal.save_answer(request, request.path)
    other = membership.other_meeting(session, participant)
    if session.is_open and (other is None or request.POST.get("leave") == str(other.pk)):
        try:
            if only_answers:
                membership.join_for_questions(session, participant)
            elif consent.allows(participant.pk, Purpose.LIVE):
                membership.join(session, participant)
        except ValidationError as error:
            messages.error(request, error.messages[0])
    return response or redirect("join", session.pk)


@participant_only
@require_GET
def meetings(request: ParticipantRequest) -> HttpResponse:
    """The home page's list of meetings. It is sent only if it has changed, to keep the focus."""
    listing = invitations.listing(request.participant)
    if listing.version == request.GET.get("version"):
        return HttpResponse(status=204)
    return render(request, "sessions/my_meetings.html")


@participant_only
@require_POST
def pairing_command(request: ParticipantRequest, pk: UUID) -> HttpResponse:
    get_object_or_404(request.participant.attendances, session=pk)
    code = pairing_codes.new_code(request.participant)
    command = bridge_lines.pairing_line(code)
    return render(request, "partials/copyable.html", {"text": command})


@participant_only
def bridge_help(request: ParticipantRequest) -> HttpResponse:
    context = {"line": bridge_lines.install_line(), "program": bridge_wheel.NAME}
    return render(request, "sessions/join/bridge_help.html", context)


@participant_only
@require_POST
def act(request: ParticipantRequest, pk: UUID) -> HttpResponse:
    """One step of the guide. A step that is no longer the current one changes nothing."""
    if (attendance := page_memory.attendance_of(pk, request.participant.pk)) is None:
        raise Http404
    if (action := _ACTIONS.get(request.POST.get("action", ""))) is None:
        raise Http404
    try:
        action(attendance, request.POST)
    except ValidationError as error:
        return JsonResponse({"message": error.messages[0]}, status=400)
    except DatabaseError:
        if (stop := request.POST["action"]) not in ("pause", "leave"):
            raise
        logger.exception("A participant’s request to stop could not be written.")
        pending_stops.add(attendance.participant_id, "pause" if stop == "pause" else "leave")
        return JsonResponse({"message": _STOPPED_UNSAVED}, status=503)
    return JsonResponse({})


@participant_only
@require_GET
def picture(request: ParticipantRequest, pk: UUID, round_id: UUID, number: int) -> FileResponse:
    get_object_or_404(request.participant.attendances, session=pk)
    round_ = get_object_or_404(transitions.rounds_of(pk), pk=round_id)
    try:
        return FileResponse(pictures.read(round_, number), content_type="image/jpeg")
    except FileNotFoundError:
        raise Http404 from None


def _opt_in(attendance: Attendance, data: QueryDict) -> None:
    """The page names the round, so that nobody agrees to one and gets the next."""
    round_ = transitions.rounds_of(attendance.session_id).first()
    if round_ is None or str(round_.pk) != data.get("round"):
        raise ValidationError("That round is over.")
    transitions.enter(attendance, round_)


def _output_latency_s(data: QueryDict) -> float:
    if not (form := SoundForm(data)).is_valid():
        raise ValidationError("Your sound is not on yet. Check your earphones, and try again.")
    return float(form.cleaned_data["output_latency_s"])


@transaction.atomic
def _confirm_sound(attendance: Attendance, data: QueryDict) -> None:
    """The same press starts the first block, unless there is a quicker way to offer."""
    if attendance.step == Step.SOUND:
        steps.confirm_sound(attendance, _output_latency_s(data))
        steps.calibrate_unless_known(attendance)


def _come_back(attendance: Attendance, data: QueryDict) -> None:
    steps.come_back(attendance, 0.0 if attendance.sees_pictures else _output_latency_s(data))


def _stop(stop: Callable[[Attendance], None], attendance: Attendance, data: QueryDict) -> None:
    """A bridge may have gone on sending since the press, if the page could not say so at once."""
    pressed_s, since_s = personal.pressed_s(data), attendance.recording_since_s
    stop(attendance)
    now = page_memory.attendance_of(attendance.session_id, attendance.participant_id)
    if now and now != attendance:  # Their talk has ended just now, and carried them on.
        stop(attendance := now)
    if since_s is not None and since_s < pressed_s < time.time() - _PROMPT_S:
        tasks.drop_period.delay(attendance.pk, pressed_s, time.time())


@transaction.atomic
def _resume(attendance: Attendance, data: QueryDict) -> None:
    """The page names the stop that it ends, so that a slow request cannot end a later one."""
    attendance = Attendance.objects.select_for_update().get(pk=attendance.pk)
    if data.get("stops", str(attendance.stops)) != str(attendance.stops):
        raise ValidationError("You are still paused. Press Resume again if you want to go on.")
    if other := membership.other_meeting(attendance.session, attendance.participant):
        raise ValidationError(f"You are now in “{other.title}”. Reload this page to come back.")
    membership.join(attendance.session, attendance.participant)


def _report_count(attendance: Attendance, data: QueryDict) -> None:
    if not (form := CountForm(data)).is_valid():
        raise ValidationError("Give your count as a whole number from 0 to 999.")
    steps.report_count(attendance, **form.cleaned_data)


_ACTIONS: dict[str, Callable[[Attendance, QueryDict], object]] = {
    "confirm-signal": lambda attendance, _: steps.confirm_signal(attendance),
    "follow": lambda attendance, _: steps.follow_speaker(attendance),
    "join-checks": lambda attendance, _: steps.join_checks(attendance),
    "confirm-sound": _confirm_sound,
    "reuse": lambda attendance, _: steps.reuse(attendance),
    "borrow": lambda attendance, _: steps.borrow(attendance),
    "come-back": _come_back,
    "begin-pictures": lambda attendance, _: steps.begin_pictures(attendance),
    "stop-pictures": lambda attendance, _: steps.stop_pictures(attendance),
    "stop-checks": lambda attendance, _: steps.restart(attendance, Step.ROUNDS),
    "use-tones": lambda attendance, _: steps.choose_cues(attendance, prefers_tones=True),
    "use-pictures": lambda attendance, _: steps.choose_cues(attendance, prefers_tones=False),
    "begin-block": lambda attendance, _: steps.begin_block(attendance),
    "report-count": _report_count,
    "accept": lambda attendance, _: steps.accept_verdict(attendance),
    "go-on": lambda attendance, _: steps.go_on(attendance),
    "go-back": lambda attendance, _: steps.go_back(attendance),
    "try-again": lambda attendance, _: steps.restart(attendance, Step.SIGNAL),
    "new-output": lambda attendance, _: steps.change_output(attendance),
    "skip-tones": lambda attendance, _: steps.skip_tones(attendance),
    "opt-in": _opt_in,
    "opt-out": lambda attendance, _: transitions.opt_out([attendance.pk]),
    "pause": partial(_stop, membership.pause),
    "resume": _resume,
    "leave": partial(_stop, membership.leave),
}
