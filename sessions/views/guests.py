"""A guest's way in: the code, the consent form and their own link."""

from collections.abc import Callable
from functools import wraps
from typing import Literal
from uuid import UUID

from django import forms
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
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
from sessions.access import event_to_run, is_open_to, session_to_run, venue_with
from sessions.guests import codes, door, guessing
from sessions.models import Event, Session, Venue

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
        venue = guessing.look_up(tidy, request.META.get("REMOTE_ADDR", ""))
    except guessing.TooManyGuessesError:
        response = page(
            "Too many wrong codes have come from your network. Try again in "
            f"{guessing.WINDOW_S // 60} minutes, or ask the host for the meeting’s link.",
            429,
        )
        response["Retry-After"] = guessing.WINDOW_S
        return response
    if venue is None:
        return page("No meeting has this code. Check it, and try again.", 404)
    if door.takes_guests(venue) or _is_in(signed_in_participant(request.session), venue):
        return redirect("guest-door", venue.pk)
    return render(request, "participants/link_needed.html", {"has_code": True}, status=403)


@public
@never_cache
def guest_door(request: HttpRequest, pk: UUID) -> HttpResponse:
    """Ask a stranger for consent. Until they choose to come in, nothing is stored."""
    visitor, venue = signed_in_participant(request.session), venue_with(pk)
    token = door.link_token(venue, request.POST.get("ticket", "")) if venue else ""
    # The second tap of a double tap may already carry the sign-in that the first one gave.
    if request.method == "POST" and (link := links.find(token)) and link.participant == visitor:
        visitor = None
    elif refusal := addressee.refusal(request, visitor):
        return refusal
    if venue and _is_in(visitor, venue):
        return redirect(_inside(venue))
    if venue is None or not door.takes_guests(venue):
        return render(request, "participants/link_needed.html", status=403)
    returning = visitor if visitor and visitor.cohort_id == venue.cohort_id else None
    is_its_host = request.user.is_authenticated and (
        request.user.is_host and request.user.cohorts.filter(pk=venue.cohort_id).exists()
    )
    form = GuestForm(request.POST if request.method == "POST" else None)
    problem = ""
    if form.is_valid():
        if is_its_host:
            raise PermissionDenied("A host cannot be a guest at their own meeting.")
        try:
            if returning:
                door.admit(venue, returning)
                return redirect(_inside(venue), preserve_request=isinstance(venue, Session))
            if len(request.POST.get("ticket", "")) < _SHORTEST_TICKET:
                raise door.RefusedError("That page was out of date. Please answer again.")
            purposes, shown = _agreed_to(request), form_shown(request, venue.cohort)
            link = door.admit_new(venue, form.cleaned_data["name"], shown, purposes, token)
            return _hand_over_link(request, venue, link, token)
        except (consent.ConsentError, door.RefusedError) as error:
            problem = str(error)
    context: dict[str, object] = {"venue": venue, "is_event": isinstance(venue, Event)}
    if reason := door.refusal(venue):
        context["reason"] = reason
        return render(request, "sessions/guests/refused.html", context, status=403)
    context |= {
        "session": venue.talks.order_by("starts_at").first() if isinstance(venue, Event) else venue,
        "form": form,
        "consent_form": consent.current_form(venue.cohort),
        "problem": problem,
        "returning": returning,
        "owner": visitor,
        "ticket": new_token(),
        "is_its_host": is_its_host,
    }
    return render(request, "sessions/guests/door.html", context)


def _agreed_to(request: HttpRequest) -> list[Purpose]:
    """Someone who comes only for the questions agrees to nothing, whatever they have ticked."""
    if "only_answers" in request.POST:
        return []
    ticked = [purpose for purpose in Purpose if purpose in request.POST.getlist("purposes")]
    if Purpose.LIVE not in ticked:
        raise consent.ConsentError(
            "Taking part with a headset needs the first box. Without it you can still answer the "
            "questions. So far, we have stored nothing about you."
        )
    return ticked


@staff_only(Role.HOST)
@require_POST
def set_door(request: StaffRequest, pk: UUID) -> HttpResponse:
    venue = venue_with(pk)
    own = event_to_run if isinstance(venue, Event) else session_to_run
    venue = own(request.user, venue.pk if venue else pk)
    door.set_closed(venue, request.POST.get("door") == "close")
    return render(request, "sessions/guests/door_control.html", {"venue": venue})


def open_to_guests(by: Literal["pk", "series"]) -> Callable[[View], View]:
    """For a join link: send someone who has no place to the guests' door, if there is one.

    `by` says whether the id in the link is a series', or else a session's or an event's.
    """

    def decorate(view: View) -> View:
        @wraps(view)
        def checked(request: HttpRequest, pk: UUID) -> HttpResponseBase:
            is_page = request.method == "GET" and "HX-Request" not in request.headers
            venue = _linked_to(by, pk) if is_page else None
            if (
                venue
                and door.takes_guests(venue)
                and not _is_in(signed_in_participant(request.session), venue)
            ):
                return redirect("guest-door", venue.pk)
            return view(request, pk)

        return checked

    return decorate


def _linked_to(by: str, pk: UUID) -> Venue | None:
    return venue_with(pk) if by == "pk" else series.current(Session.objects.filter(series=pk))


def _is_in(visitor: Participant | None, venue: Venue) -> bool:
    return visitor is not None and is_open_to(visitor, venue)


def _inside(venue: Venue) -> str:
    return venue.join_path if isinstance(venue, Event) else reverse("join", args=[venue.pk])


def _hand_over_link(
    request: HttpRequest, venue: Venue, link: PersonalLink, token: str
) -> HttpResponse:
    """Sign the guest in, and show the link. Only its hash is stored, so there is no redirect."""
    sign_in_with(request, link)
    request.participant = link.participant  # type: ignore[attr-defined]
    context = {
        "link": links.address("personal-link", token),
        "event" if isinstance(venue, Event) else "session": venue,
        "only_answers": "only_answers" in request.POST,
    }
    return render(request, "participants/my_link.html", context)
