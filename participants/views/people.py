"""The administrator's pages about participants. No message names one, as messages are stored."""

from uuid import UUID

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import Q
from django.db.models.functions import Lower
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from participants import audit, cohorts, consent, erasure, forms, links, mail, tasks
from participants.access import StaffRequest, administrator_only
from participants.downloads import as_csv, attachment
from participants.lists import matching, page_of, search_text
from participants.models import Action, Cohort, Letter, Participant


@administrator_only
def search(request: StaffRequest) -> HttpResponse:
    """Find a person in every cohort, as each cohort holds a separate participant for them."""
    is_asked = bool(search_text(request))
    cohorts_searched = Cohort.objects.all() if is_asked else Cohort.objects.none()
    found = Participant.objects.filter(matching_people(request), cohort__in=cohorts_searched)
    rows = found.select_related("cohort").prefetch_related("consents")
    page = page_of(request, rows.order_by(Lower("name"), Lower("cohort__name"), "pk"))
    context = {"page": page, "is_asked": is_asked}
    return render(request, "participants/participant_search.html", context)


def matching_people(request: StaffRequest) -> Q:
    """A host must not learn a guest's name, even by searching for it."""
    guest_names = [] if request.user.is_host else ["guest_name"]
    return matching(request, "name", "email", "pseudonym", *guest_names)


@administrator_only
def create(request: StaffRequest, cohort_id: UUID) -> HttpResponse:
    return _edit(request, Participant(cohort=get_object_or_404(Cohort, pk=cohort_id)))


@administrator_only
def edit(request: StaffRequest, participant_id: UUID) -> HttpResponse:
    return _edit(request, get_object_or_404(Participant, pk=participant_id))


@administrator_only
def detail(request: StaffRequest, participant_id: UUID) -> HttpResponse:
    return _show(request, get_object_or_404(Participant, pk=participant_id))


@administrator_only
@require_POST
def issue_link(request: StaffRequest, participant_id: UUID) -> HttpResponse:
    """A link that can be mailed is not shown: whoever holds it can consent."""
    person = get_object_or_404(Participant, pk=participant_id)
    _keep_hosts_from_guests(request, person)
    if mail.is_configured() and person.email:
        try:
            mail.send(Letter(participant=person, sender=request.user))
        except mail.MailError as error:
            messages.warning(request, f"{error} Pass the link on yourself.")
        else:
            messages.success(request, "The link was sent.")
            return redirect("participant-detail", person.pk)
    return _show(request, person, new_link=links.issue(person, shown_to=request.user))


@administrator_only
@require_POST
def issue_missing_links(request: StaffRequest, cohort_id: UUID) -> HttpResponseBase:
    cohort = get_object_or_404(Cohort, pk=cohort_id)
    people = links.lacking(cohort).order_by("name")
    if mail.is_configured():
        about = {"topic": cohort.pk, "sender": request.user}
        count = tasks.post(Letter(participant=p, **about) for p in people.exclude(email=""))
        messages.success(request, f"Links being sent: {count}.")
        if others := people.filter(email="").count():
            messages.warning(request, f"Without an email: {others}. Make links on their pages.")
        return redirect("cohort-detail", cohort.pk)
    # One transaction for each link, so that a large cohort does not hold up a meeting's writes.
    rows = [(p.name, p.email, links.issue(p, shown_to=request.user)) for p in people]
    detail = f"Personal links: {len(rows)}"
    audit.record(Action.EXPORTED, actor=request.user, cohort=cohort, detail=detail)
    table = as_csv([("name", "email", "link"), *rows])
    return attachment(request, "personal-links.csv", table, "text/csv")


@administrator_only
@require_POST
def revoke_links(request: StaffRequest, participant_id: UUID) -> HttpResponse:
    links.revoke(get_object_or_404(Participant, pk=participant_id), request.user)
    messages.success(request, "Their links are revoked, and their browsers are signed out.")
    return redirect("participant-detail", participant_id)


@administrator_only
@require_POST
def set_archived(request: StaffRequest, participant_id: UUID, archived: bool) -> HttpResponse:
    person = get_object_or_404(Participant, pk=participant_id)
    cohorts.set_participant_archived(person, archived, request.user)
    return redirect("participant-detail", participant_id)


@administrator_only
@require_POST
def withdraw(request: StaffRequest, participant_id: UUID) -> HttpResponse:
    consent.withdraw(get_object_or_404(Participant, pk=participant_id), request.user)
    messages.success(request, "They have withdrawn. Recording stops, and their raw EEG is deleted.")
    return redirect("participant-detail", participant_id)


@administrator_only
def erase(request: StaffRequest, participant_id: UUID) -> HttpResponse:
    person = get_object_or_404(Participant, pk=participant_id)
    if request.POST.get("confirm"):
        return redirect("erasure-receipt", erasure.erase(person, request.user))
    return render(request, "participants/participant_erase.html", {"person": person})


def _keep_hosts_from_guests(request: StaffRequest, person: Participant) -> None:
    """A guest's link opens their name and their data, and an email address would bring a link."""
    if person.is_guest and request.user.is_host:
        raise PermissionDenied("Only an administrator who is not a host can do this for a guest.")


def _edit(request: StaffRequest, person: Participant) -> HttpResponse:
    _keep_hosts_from_guests(request, person)
    is_new = person._state.adding
    form = forms.ParticipantForm(request.POST or None, instance=person)
    if form.is_valid():
        cohorts.save_participant(person, request.user)
        return redirect("participant-detail", person.pk)
    context = {"form": form, "person": person, "is_new": is_new}
    return render(request, "participants/participant_edit.html", context)


def _show(request: StaffRequest, person: Participant, new_link: str = "") -> HttpResponse:
    seen = "Identity and consent"
    audit.record(Action.VIEWED_INDIVIDUAL, actor=request.user, participant=person, detail=seen)
    context = {
        "person": person,
        "answers": person.consents.select_related("form"),
        "standing": consent.standing(person),
        "current_form": consent.current_form(person.cohort),
        "link": links.valid().filter(participant=person).order_by("expires_at").last(),
        "new_link": new_link,
        "can_mail": mail.is_configured() and person.email,
    }
    return render(request, "participants/participant_detail.html", context)
