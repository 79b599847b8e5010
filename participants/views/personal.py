"""A participant's own pages."""

import logging
import time
from uuid import UUID

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import DatabaseError, transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from participants import addressee, audit, cohorts, consent, erasure, links, own_download, tasks
from participants.access import (
    LINK_SESSION_KEY,
    ParticipantRequest,
    link_holder,
    link_needed,
    participant_even_if_expired,
    participant_only,
    public,
    safe_next,
    sign_in_with,
    signed_in_participant,
)
from participants.downloads import attachment, stored
from participants.models import Action, Cohort, ConsentForm, OwnDownload, Participant, Purpose
from participants.signals import announce_sign_out, withdrawal_failed

logger = logging.getLogger(__name__)


@public
@never_cache
def open_link(request: HttpRequest, token: str) -> HttpResponse:
    """Opening a link uses nothing up, so a mail scanner that gets there first does no harm."""
    if (link := links.find(token)) is None:
        return link_needed(request, status=404, is_spent=True)
    if link.shown_to == request.user and link.shown_to.email != link.participant.email.lower():
        return render(request, "participants/link_not_yours.html", status=403)
    if link.expires_at <= timezone.now():
        if signed_in_participant(request.session) is None:
            sign_in_with(request, link)
        return link_needed(request, status=404, is_spent=True)
    sign_in_with(request, link)
    return redirect(safe_next(request) or "my-home")


@participant_only
def home(request: ParticipantRequest) -> HttpResponse:
    person = request.participant
    answer, current_form = consent.standing(person), consent.current_form(person.cohort)
    agreed = answer.purposes if answer else []
    context = {
        "answer": answer,
        "answers": person.consents.select_related("form"),
        "current_form": current_form,
        "purposes": [p for p in Purpose if p in current_form.wording or p in agreed],
        "retention_days": cohorts.retention_days(person.cohort),
    }
    return render(request, "participants/my_home.html", context)


@participant_only
def answer_form(request: ParticipantRequest) -> HttpResponse:
    if request.method == "POST":
        return save_answer(request, safe_next(request))
    return render(request, "participants/my_consent.html", form_context(request.participant))


def form_context(person: Participant) -> dict[str, object]:
    """What `participants/consent_choices.html` needs."""
    answer = consent.standing(person)
    # Boxes are ticked only by the person's own earlier answer, never by a recorded basis.
    ticked = answer.purposes if answer and answer.form else []
    return {"consent_form": consent.current_form(person.cohort), "answer": answer, "ticked": ticked}


def save_answer(request: ParticipantRequest, next_path: str) -> HttpResponse:
    """Store the posted answer. Someone who agreed to be recorded goes on to `next_path`, if any."""
    chosen = [purpose for purpose in Purpose if purpose in request.POST.getlist("purposes")]
    try:
        consent.give(request.participant, form_shown(request, request.participant.cohort), chosen)
    except consent.ConsentError as error:
        messages.warning(request, str(error))
        return redirect(request.get_full_path())
    if Purpose.LIVE in chosen and next_path:
        return redirect(next_path)
    outcome = "" if Purpose.LIVE in chosen else " You will not be recorded."
    messages.success(request, "Your answer is saved." + outcome)
    return redirect("my-home")


@participant_only
def consent_copy(request: ParticipantRequest, consent_id: UUID) -> HttpResponseBase:
    answer = get_object_or_404(request.participant.consents, pk=consent_id)
    name = f"consent-{answer.given_at:%Y-%m-%d}.txt"
    text = consent.copy_of(answer).encode()
    return attachment(request, name, [text], "text/plain; charset=utf-8")


@participant_even_if_expired
@require_POST
def withdraw(request: ParticipantRequest) -> HttpResponse:
    """A withdrawal that a browser delivers late does not end a consent that was given since."""
    answer = consent.standing(request.participant)
    if answer is None or answer.given_at.timestamp() <= pressed_s(request.POST):
        try:
            consent.withdraw(request.participant)
        except DatabaseError:
            return _stop_unsaved(request)
        done = "You have withdrawn. Recording stops, and your raw EEG is deleted."
        messages.success(request, done)
    return redirect("my-home") if request.accepts("text/html") else HttpResponse(status=204)


def pressed_s(data: QueryDict) -> float:
    """When a stop was asked for. A browser that could not send it at once says how long ago."""
    try:
        return time.time() - float(forms.FloatField(min_value=0).clean(data.get("ago_s")))
    except ValidationError:
        return time.time()


@participant_only
@require_POST
def new_link(request: ParticipantRequest) -> HttpResponse:
    """A guest has no address to which a link could be sent, so their own page makes one."""
    guest = request.participant
    if not guest.is_guest:
        raise PermissionDenied
    if links.valid().filter(participant=guest).count() >= links.MOST_OF_A_GUEST:
        messages.warning(request, f"You have {links.MOST_OF_A_GUEST} links already. They all work.")
        return redirect("my-home")
    return render(request, "participants/my_link.html", {"link": links.issue(guest)})


@participant_even_if_expired
def prepare_download(request: ParticipantRequest) -> HttpResponse:
    """Opening the page asks for a copy, and posting asks for a newer one."""
    is_again = request.method == "POST"
    newer_than = own_download.AGAIN_AFTER if is_again else own_download.KEPT_FOR
    copy, is_new = own_download.ask_for(request.participant, newer_than)
    if is_new:
        transaction.on_commit(lambda: tasks.write_download.delay(copy.pk), robust=True)
    if is_again:
        return redirect(addressee.addressed(reverse("my-data"), request.participant))
    can_ask_again = timezone.now() - copy.asked_at >= own_download.AGAIN_AFTER
    context = {"download": copy, "can_ask_again": can_ask_again}
    return render(request, "participants/my_data.html", context)


@participant_even_if_expired
def download(request: ParticipantRequest) -> HttpResponseBase:
    ready = OwnDownload.objects.filter(participant=request.participant).exclude(size=None)
    if (copy := ready.first()) is None:
        return redirect(addressee.addressed(reverse("my-data"), request.participant))
    audit.record(Action.EXPORTED, actor=request.participant, detail="Their own data")
    response = attachment(request, "my-data.zip", stored(copy.name), "application/zip")
    response["Content-Length"] = str(copy.size)
    return response


def _stop_unsaved(request: ParticipantRequest, is_erasing: bool = False) -> HttpResponse:
    logger.exception("A participant’s withdrawal or erasure could not be written.")
    withdrawal_failed.send(Participant, participant_id=request.participant.pk)
    return render(request, "participants/stop_unsaved.html", {"is_erasing": is_erasing}, status=503)


@participant_even_if_expired
def erase(request: ParticipantRequest) -> HttpResponse:
    if request.POST.get("confirm"):
        try:
            erasure.erase(request.participant)
        except DatabaseError:
            return _stop_unsaved(request, is_erasing=True)
        del request.session[LINK_SESSION_KEY]
        return redirect("erased")
    return render(request, "participants/my_erase.html")


@public
def erased(request: HttpRequest) -> HttpResponse:
    return render(request, "participants/erased.html")


@public
@require_POST
def sign_out(request: HttpRequest) -> HttpResponse:
    """Forgets the link, and leaves a staff sign-in in the same browser alone."""
    participant = link_holder(request.session)
    if participant and (refusal := addressee.refusal(request, participant)):
        return refusal
    request.session.pop(LINK_SESSION_KEY, None)
    if participant:
        # Saved first, since this browser's open sockets look at the sign-in once they are told.
        request.session.save()
        announce_sign_out(participant.pk)
    messages.success(request, "You are signed out. Your personal link signs you in again.")
    return redirect("code-entry" if participant and participant.is_guest else "link-request")


def form_shown(request: HttpRequest, cohort: Cohort) -> ConsentForm:
    """The version of the cohort's form that a posted answer belongs to."""
    if str((newest := consent.current_form(cohort)).pk) == request.POST.get("form"):
        return newest
    for form in cohort.consent_forms.all():
        if str(form.pk) == request.POST.get("form"):
            return form
    raise consent.ConsentError("That answer was for another form. Please read this one.")
