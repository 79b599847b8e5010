"""The host's console."""

from uuid import UUID

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods, require_POST

from participants import links, mail
from participants.access import StaffRequest, staff_only
from participants.models import Role
from sessions import lifecycle, series
from sessions.access import NOT_YOURS, session_to_run
from sessions.forms import MarkForm, SharingForm
from sessions.messaging import keys
from sessions.messaging.connections import redis_client
from sessions.models import Round, Session, State
from sessions.planning import invitation_mail
from sessions.tones import checks, marker_sources
from sessions.viewers import ViewerRequest, staff_or_speaker, to_run
from sessions.views import waiting

INVITE_AT_MOST_EVERY_S = 300
_MOVES = {
    "open": lifecycle.open_lobby,
    "start": lifecycle.start,
    "pause": lifecycle.pause,
    "end": lifecycle.end,
}


@staff_or_speaker(Role.HOST)
def console(request: ViewerRequest, pk: UUID) -> HttpResponse:
    viewer, session = request.viewer, request.viewer.session
    if request.method == "POST" and not viewer.is_host:
        raise PermissionDenied(NOT_YOURS)
    if session.is_open and not viewer.may_run:
        messages.info(request, f"You can watch. {NOT_YOURS}")
        return redirect("presenter", pk)
    if waiting.is_asked(request):
        return waiting.answer(request, session)
    if session.state == State.ENDED:
        return redirect("summary", pk)
    if not session.is_open:
        context = {"session": session, "can_mail": mail.is_configured()}
        return render(request, "sessions/planned.html", context)
    form = SharingForm(request.POST if request.method == "POST" else None, instance=session)
    if form.is_valid():
        session.save(update_fields=list(form.fields))
        series.carry_over(session, form.changed_data)
        messages.success(request, "Saved.")
        return redirect("console", pk)
    context = {**_marks(session), "form": form, "can_mail": mail.is_configured()}
    return render(request, "sessions/console.html", context)


@to_run
@require_POST
def move(request: ViewerRequest, pk: UUID) -> HttpResponse:
    session = request.viewer.session
    if (to := _MOVES.get(request.POST.get("move", ""))) is None:
        raise Http404
    asked = list(session.rounds.filter(state__in=Round.OPEN).values_list("pk", flat=True))
    try:
        if session.is_scheduled and request.viewer.is_speaker:
            raise ValidationError("You can start once the lobby is open.")
        to(session)
    except ValidationError as error:
        messages.error(request, error.messages[0])
    for lost in session.rounds.filter(pk__in=asked, state=Round.State.CANCELLED):
        messages.warning(
            request, f"“{lost.question}” was still open, with too few answers for a result."
        )
    return redirect("console", pk)


@to_run
@require_POST
def mark(request: ViewerRequest, pk: UUID) -> HttpResponse:
    session, form, problem = request.viewer.session, MarkForm(request.POST), ""
    try:
        if "undo" in request.POST:
            lifecycle.undo_mark(session, forms.IntegerField().clean(request.POST["undo"]))
        elif form.is_valid():
            lifecycle.add_mark(session, **form.cleaned_data)
        else:
            raise ValidationError("A label has at most 200 characters.")
    except ValidationError as error:
        problem = error.messages[0]
    typed = request.POST.get("label", "") if problem or "undo" in request.POST else ""
    context = {**_marks(session), "problem": problem, "typed": typed}
    return render(request, "sessions/marks.html", context)


@to_run
@require_POST
def check(request: ViewerRequest, pk: UUID) -> HttpResponse:
    """Begin an attention check. The answer is the reason if it cannot begin, or else empty."""
    problem = ""
    try:
        checks.begin(request.viewer.session)
    except ValidationError as error:
        problem = error.messages[0]
    return render(request, "partials/problem.html", {"problem": problem})


@staff_only(Role.HOST)
@require_POST
def invite(request: StaffRequest, pk: UUID) -> HttpResponse:
    session = session_to_run(request.user, pk)
    if not (mail.is_configured() and (session.is_open or session.is_scheduled)):
        messages.error(request, "Invitations need a mail server, and a session that has not ended.")
    elif not redis_client().set(keys.lock(pk, "invite"), 1, nx=True, ex=INVITE_AT_MOST_EVERY_S):
        messages.warning(request, "Invitations went out less than five minutes ago.")
    else:
        count = invitation_mail.invite_cohort(session, request.user)
        messages.success(request, f"Invitations on their way: {count}.")
    return redirect("console", pk)


@staff_only(Role.HOST)
@require_POST
def overlay_link(request: StaffRequest, pk: UUID) -> HttpResponse:
    session, url = session_to_run(request.user, pk), ""
    if "revoke" in request.POST:
        lifecycle.revoke_overlay(session, request.user)
    else:
        token = lifecycle.new_overlay_token(session, request.user)
        url = links.address("overlay", token)
    return render(request, "sessions/overlay_link.html", {"session": session, "overlay_url": url})


@staff_only(Role.HOST)
@require_http_methods(["GET", "POST"])
def marker_source(request: StaffRequest, pk: UUID) -> HttpResponse:
    """The console's list of marker sources. Posting a number chooses that source."""
    session, problem = session_to_run(request.user, pk), ""
    if request.method == "POST":
        try:
            marker_sources.choose(session, forms.IntegerField().clean(request.POST.get("source")))
        except ValidationError as error:
            problem = error.messages[0]
    context = {"session": session, "sources": marker_sources.numbers(session), "problem": problem}
    return render(request, "sessions/marker_sources.html", context)


def _marks(session: Session) -> dict[str, object]:
    return {
        "session": session,
        "marks": session.marks.order_by("-at_s")[:6],
        "next_item": lifecycle.next_agenda_item(session),
    }
