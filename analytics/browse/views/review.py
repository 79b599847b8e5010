"""What is edited on a session's timeline: its segments, captions, recording and conclusion."""

from collections.abc import Callable
from typing import Any
from uuid import UUID

import numpy as np
from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from analytics.browse.forms import ConclusionForm, SegmentForm
from analytics.browse.views import speech
from analytics.figures.versions import Figures
from analytics.jobs import JobError
from analytics.models import Captions, Review
from analytics.science import sound_match
from analytics.summary import findings
from analytics.summary.periods import timeline_end_s
from analytics.words import caption_file, captions, matching, transcription
from devices.formats import FormatError
from participants.access import StaffRequest, staff_only
from participants.models import Role
from sessions import segments
from sessions.access import may_review, session_to_review
from sessions.models import Session, State
from sessions.segments import Segment

_OFFSET = forms.FloatField(min_value=-caption_file.LONGEST_S, max_value=caption_file.LONGEST_S)
_MOST_HEARD = 120 * sound_match.RATE_HZ


def context(request: StaffRequest, shown: Figures) -> dict[str, Any]:
    session, spoken = shown.session, captions.of(shown.session)
    series = shown.speech if speech.is_asked(request, session) else shown.shares
    named = segments.of(session, timeline_end_s(session, series.points))
    return {
        "session": session,
        "shown": shown,
        "series": series,
        "segments": [series.segment(own) for own in named],
        "findings": findings.of(series, named, spoken),
        "spoken": spoken,
        "has_speakers": any(own.speaker for own in spoken),
        "captions": Captions.objects.filter(session=session).defer("document").first(),
        "review": Review.objects.filter(session=session).first() or Review(session=session),
        "may_edit": may_review(request.user, session) and session.state == State.ENDED,
        "can_transcribe": transcription.is_installed(),
        "job": transcription.newest(session, request.user),
    }


@staff_only(Role.HOST, Role.ANALYST)
@require_POST
def edit(request: StaffRequest, pk: UUID) -> HttpResponse:
    session, problem = session_to_review(request.user, pk), ""
    if (action := _ACTIONS.get(request.POST.get("action", ""))) is None:
        raise Http404
    try:
        action(request, session)
    except ValidationError as error:
        problem = error.messages[0]
    except FormatError as error:
        problem = str(error)
    now = context(request, Figures.for_viewer(request.user, session))
    return render(request, "analytics/browse/review.html", now | {"problem": problem})


def _save_segment(request: StaffRequest, session: Session) -> None:
    if not (form := SegmentForm(request.POST)).is_valid():
        raise ValidationError(next(iter(form.errors.as_data().values())))
    if (segment := Segment(**form.cleaned_data)).pk:
        segments.change(session, segment)
    else:
        segments.add(session, [segment])


def _delete_segment(request: StaffRequest, session: Session) -> None:
    segments.delete(session, SegmentForm.base_fields["pk"].clean(request.POST.get("pk")) or 0)


def _add_captions(request: StaffRequest, session: Session) -> None:
    file = forms.FileField().clean(request.FILES.get("file"))
    captions.keep(session, caption_file.read(file.read(caption_file.MAX_BYTES + 1)), request.user)


def _shift_captions(request: StaffRequest, session: Session) -> None:
    offset_s = _OFFSET.clean(request.POST.get("offset_s"))
    Captions.objects.filter(session=session).update(offset_s=offset_s, is_matched=False)


_ACTIONS: dict[str, Callable[[StaffRequest, Session], object]] = {
    "save-segment": _save_segment,
    "delete-segment": _delete_segment,
    "add-turns": lambda _, session: segments.add(session, captions.turns(session)),
    "add-captions": _add_captions,
    "shift-captions": _shift_captions,
    "delete-captions": lambda request, session: captions.delete(session, request.user),
}


@staff_only(Role.HOST, Role.ANALYST)
@require_POST
def place_recording(request: StaffRequest, pk: UUID) -> HttpResponse:
    """Remember where a recording begins. With `heard`, its loudness from `from_s` on, find that."""
    session = session_to_review(request.user, pk)
    try:
        if "heard" in request.POST:
            offset_s = _matched_s(session, request.POST["heard"])
            offset_s = round(offset_s - _OFFSET.clean(request.POST.get("from_s")), 2)
        else:
            offset_s = _OFFSET.clean(request.POST.get("offset_s"))
    except ValidationError as error:
        return JsonResponse({"message": error.messages[0]}, status=400)
    Review.objects.update_or_create({"recording_offset_s": offset_s}, session=session)
    return JsonResponse({"offset_s": offset_s})


def _matched_s(session: Session, heard: str) -> float:
    loudness = forms.FloatField(min_value=0, max_value=100, required=False)
    values = np.array([loudness.clean(own) for own in heard.split(",")[:_MOST_HEARD]], float)
    found = matching.offset_s(session, sound_match.of_loudness(values, sound_match.RATE_HZ))
    if found is None:
        raise ValidationError(
            "That part was not found. Move to where someone speaks, and try again."
        )
    return found


@staff_only(Role.HOST, Role.ANALYST)
@require_POST
def conclude(request: StaffRequest, pk: UUID) -> HttpResponse:
    session, form = session_to_review(request.user, pk), ConclusionForm(request.POST)
    with transaction.atomic():
        review = Review.objects.select_for_update().get_or_create(session=session)[0]
        if form.is_valid() and form.would_hide(review.conclusion):
            form.add_error(
                None,
                f"Someone has written this since: “{review.conclusion}”. Save again to replace it.",
            )
        if form.is_valid():
            review.conclusion = form.cleaned_data["conclusion"]
            review.save(update_fields=["conclusion"])
    own = {"session": session, "review": review, "saved": form, "may_edit": True}
    return render(request, "analytics/browse/conclusion.html", own)


@staff_only(Role.HOST, Role.ANALYST)
@require_POST
def transcribe(request: StaffRequest, pk: UUID) -> HttpResponse:
    session = session_to_review(request.user, pk)
    try:
        transcription.begin(
            session, forms.FileField().clean(request.FILES.get("file")), request.user
        )
    except ValidationError as error:
        messages.error(request, error.messages[0])
    except JobError as error:
        messages.error(request, str(error))
    return redirect("session-timeline", pk)
