"""The pages that make, change, cancel and delete a session."""

from contextlib import suppress
from uuid import UUID

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_GET, require_POST

from participants import mail
from participants.access import ParticipantRequest, StaffRequest, participant_only, staff_only
from participants.models import Role
from sessions import lifecycle, series
from sessions.access import meetings_of, real_session_for, real_session_to_run, sessions_of
from sessions.models import Session
from sessions.planning import calendar_file, invitation_mail, removal, weeks
from sessions.planning.event_forms import form_to_edit
from sessions.planning.session_form import SessionForm
from sessions.planning.zones import reader_zone
from sessions.views.guests import open_to_guests


@staff_only(Role.HOST)
def create(request: StaffRequest) -> HttpResponse:
    """With `?like=ID`, the form starts from that session's settings."""
    like = None
    with suppress(ValidationError):
        like = sessions_of(request.user).filter(pk=request.GET.get("like", "")).first()
    form = SessionForm(request.user, request.POST if request.method == "POST" else None, like=like)
    if not (like and like.time_zone):
        form.initial["time_zone"] = reader_zone(request).key
    if form.is_valid():
        return redirect("console", form.save().pk)
    has_cohort = request.user.cohorts.filter(archived_at=None).exists()
    is_first = has_cohort and request.user.is_administrator and not Session.objects.exists()
    context = {"form": form, "has_cohort": has_cohort, "is_first": is_first}
    return render(request, "sessions/create.html", context)


@staff_only(Role.HOST)
def edit(request: StaffRequest, pk: UUID) -> HttpResponse:
    session = real_session_to_run(request.user, pk)
    planned = _plan(session)
    form = form_to_edit(request.user, request.POST if request.method == "POST" else None, session)
    if not form.is_valid():
        context = {"form": form, "session": real_session_to_run(request.user, pk)}
        return render(request, "sessions/edit.html", context)
    form.save()
    is_moved = session.is_scheduled and _plan(session) != planned
    if request.POST.get("starts_at") and form.is_fixed:  # The form was open a while.
        messages.warning(
            request, "The changes were saved, except the time. The session is no longer scheduled."
        )
    else:
        messages.success(request, "Saved." + (_tell_cohort(request, session) if is_moved else ""))
    return redirect("console", pk)


@staff_only(Role.HOST)
@require_POST
def cancel(request: StaffRequest, pk: UUID) -> HttpResponse:
    """Cancel this session, and with `series` also the weeks after it."""
    session = real_session_to_run(request.user, pk)
    try:
        with transaction.atomic():
            later = series.stop(session) if "series" in request.POST else []
            for week in (*later, session):
                lifecycle.cancel(week, request.user)
        messages.success(request, "Cancelled." + _tell_cohort(request, session))
    except ValidationError as error:
        messages.error(request, error.messages[0])
    return redirect("console", pk)


class WeekForm(forms.Form):
    day = forms.DateField()
    starts_at = forms.DateTimeField(required=False)
    cancel = forms.BooleanField(required=False)


@staff_only(Role.HOST)
@require_POST
def change_week(request: StaffRequest, pk: UUID) -> HttpResponse:
    """Move or cancel one week, from the page of the series' next session."""
    session, form = real_session_to_run(request.user, pk), WeekForm(request.POST)
    try:
        with timezone.override(session.zone):
            if not form.is_valid() or not any(map(form.cleaned_data.get, ("cancel", "starts_at"))):
                raise ValidationError("Give the date and the time at which it starts.")
        starts_at = None if form.cleaned_data["cancel"] else form.cleaned_data["starts_at"]
        weeks.change(session, form.cleaned_data["day"], starts_at, request.user)
    except ValidationError as error:
        messages.error(request, error.messages[0])
        return redirect("console", pk)
    coming = series.upcoming(session) or session
    messages.success(request, "That week is changed." + _tell_cohort(request, coming))
    return redirect("console", coming.pk)


@staff_only(Role.HOST)
@require_POST
def delete(request: StaffRequest, pk: UUID) -> HttpResponse:
    session = real_session_to_run(request.user, pk)
    try:
        removal.delete(session, request.user)
    except ValidationError as error:
        messages.error(request, error.messages[0])
        return redirect("console", pk)
    messages.success(request, f"“{session.title}” is deleted.")
    return redirect("event", session.event_id) if session.event_id else redirect("session-list")


@staff_only(Role.HOST)
@require_GET
def host_calendar(request: StaffRequest, pk: UUID) -> HttpResponse:
    return _calendar(real_session_for(request.user, pk))


@participant_only
@require_GET
def participant_calendar(request: ParticipantRequest, pk: UUID) -> HttpResponse:
    return _calendar(get_object_or_404(meetings_of(request.participant), pk=pk))


@open_to_guests(by="series")
@participant_only
@require_GET
def join_series(request: ParticipantRequest, pk: UUID) -> HttpResponse:
    """A series' one link, which leads to the week that is open or that comes next."""
    if (session := series.current(meetings_of(request.participant).filter(series=pk))) is None:
        raise Http404
    return redirect("join", session.pk)


def _calendar(session: Session) -> HttpResponse:
    if session.starts_at is None:
        raise Http404
    headers = {"Content-Disposition": content_disposition_header(True, mail.CALENDAR_NAME)}
    content_type = f"{calendar_file.CONTENT_TYPE}; charset=utf-8"
    return HttpResponse(calendar_file.render(session), content_type, headers=headers)


def _plan(session: Session) -> tuple[object, ...]:
    return session.starts_at, session.length_min, session.repeats


def _tell_cohort(request: StaffRequest, session: Session) -> str:
    """Mail a change to those who were invited, and return a sentence that says so."""
    is_told = invitation_mail.tell_of_change(session, request.user)
    return " The cohort is told by email." if is_told else ""
