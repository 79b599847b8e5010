"""A guest's way in: the code, the consent form and their own link."""

from collections.abc import Callable
from functools import wraps
from typing import Literal
from uuid import UUID

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from participants import addressee, consent, links
from participants.access import (
    StaffRequest,
    View,
    public,
    sign_in_with,
    signed_in_participant,
    staff_only,
)
from participants.models import Participant, PersonalLink, Purpose, Role
from participants.tokens import new_token
from participants.views.personal import form_shown
from sessions import series
from sessions.access import meeting_of, session_to_run, with_cohort
from sessions.guests import codes, door, guessing
from sessions.models import Session

_SHORTEST_TICKET = 32


class GuestForm(forms.Form):
    name = forms.CharField(
        label="Your name (optional)",
        max_length=200,
        required=False,
        help_text="It goes on your copy of this form, and helps an administrator to find your "
        "data if you lose your link. No host is shown it.",
        widget=forms.TextInput({"autocomplete": "name"}),
    )


@public
@never_cache
def enter_code(request: HttpRequest, code: str = "") -> HttpResponse:
    """The page on which a code is typed. The address in a QR code brings one with it."""
    typed = code or request.POST.get("code", "")

    def page(problem: str = "", status: int = 200) -> HttpResponse:
        context = {"typed": typed[:20], "problem": problem}
        return render(request, "sessions/guests/code.html", context, status=status)

    if not typed:
        return page()
    if (tidy := codes.tidy(typed)) is None:
        return page(
            f"A code has {codes.LENGTH} letters and digits. It never has 0, 1, I, L, O or U.", 404
        )
    try:
        session = guessing.look_up(tidy, request.META.get("REMOTE_ADDR", ""))
    except guessing.TooManyGuessesError:
        response = page(
            "Too many wrong codes have come from your network. Try again in "
            f"{guessing.WINDOW_S // 60} minutes, or ask the host for the meeting’s link.",
            429,
        )
        response["Retry-After"] = guessing.WINDOW_S
        return response
    if session is None:
        return page("No meeting has this code. Check it, and try again.", 404)
    if door.takes_guests(session) or _is_in(signed_in_participant(request.session), session):
        return redirect("guest-door", session.pk)
    return render(request, "participants/link_needed.html", {"has_code": True}, status=403)


@public
@never_cache
def guest_door(request: HttpRequest, pk: UUID) -> HttpResponse:
    """Ask a stranger for consent. Until they give it, nothing is stored."""
    visitor = signed_in_participant(request.session)
    session = with_cohort(pk)
    token = door.link_token(session, request.POST.get("ticket", "")) if session else ""
    # The second tap of a double tap may already carry the sign-in that the first one gave.
    if request.method == "POST" and (link := links.find(token)) and link.participant == visitor:
        visitor = None
    elif refusal := addressee.refusal(request, visitor):
        return refusal
    if session and _is_in(visitor, session):
        return redirect("join", pk)
    if session is None or not door.takes_guests(session):
        return render(request, "participants/link_needed.html", status=403)
    returning = visitor if visitor and visitor.cohort_id == session.cohort_id else None
    is_its_host = request.user.is_authenticated and (
        request.user.is_host and request.user.cohorts.filter(pk=session.cohort_id).exists()
    )
    form = GuestForm(request.POST if request.method == "POST" else None)
    ticked = [purpose for purpose in Purpose if purpose in request.POST.getlist("purposes")]
    problem = ""
    if form.is_valid():
        if is_its_host:
            raise PermissionDenied("A host cannot be a guest at their own meeting.")
        try:
            if returning:
                door.admit(session, returning)
                return redirect("join", pk, preserve_request=True)
            if len(request.POST.get("ticket", "")) < _SHORTEST_TICKET:
                raise door.RefusedError("That page was out of date. Please answer again.")
            shown = form_shown(request, session.cohort)
            link = door.admit_new(session, form.cleaned_data["name"], shown, ticked, token)
            return _hand_over_link(request, session, link, token)
        except (consent.ConsentError, door.RefusedError) as error:
            problem = str(error)
    if reason := door.refusal(session):
        context = {"session": session, "reason": reason}
        return render(request, "sessions/guests/refused.html", context, status=403)
    return render(
        request,
        "sessions/guests/door.html",
        {
            "session": session,
            "form": form,
            "consent_form": consent.current_form(session.cohort),
            "problem": problem,
            "returning": returning,
            "owner": visitor,
            "ticket": new_token(),
            "is_its_host": is_its_host,
        },
    )


@staff_only(Role.HOST)
@require_POST
def set_door(request: StaffRequest, pk: UUID) -> HttpResponse:
    session = session_to_run(request.user, pk)
    door.set_closed(session, request.POST.get("door") == "close")
    return render(request, "sessions/guests/door_control.html", {"session": session})


def open_to_guests(by: Literal["pk", "series"]) -> Callable[[View], View]:
    """For a join link: send someone who has no place to the guests' door, if there is one.

    `by` says whether the id in the link is a session's or a series'.
    """

    def decorate(view: View) -> View:
        @wraps(view)
        def checked(request: HttpRequest, pk: UUID) -> HttpResponseBase:
            is_page = request.method == "GET" and "HX-Request" not in request.headers
            session = _linked_to(by, pk) if is_page else None
            if (
                session
                and door.takes_guests(session)
                and not _is_in(signed_in_participant(request.session), session)
            ):
                return redirect("guest-door", session.pk)
            return view(request, pk)

        return checked

    return decorate


def _linked_to(by: str, pk: UUID) -> Session | None:
    return with_cohort(pk) if by == "pk" else series.current(Session.objects.filter(series=pk))


def _is_in(visitor: Participant | None, session: Session) -> bool:
    return visitor is not None and meeting_of(visitor, session.pk) is not None


def _hand_over_link(
    request: HttpRequest, session: Session, link: PersonalLink, token: str
) -> HttpResponse:
    """Sign the guest in, and show the link. Only its hash is stored, so there is no redirect."""
    address = links.address("personal-link", token)
    sign_in_with(request, link)
    request.participant = link.participant  # type: ignore[attr-defined]
    return render(request, "participants/my_link.html", {"link": address, "session": session})
