"""Importing a roster. The preview travels in the page, so the server keeps no copy of it."""

from dataclasses import astuple
from datetime import timedelta
from uuid import UUID

from django.contrib import messages
from django.core import signing
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.defaultfilters import pluralize
from django.views.decorators.http import require_POST

from participants import enrolment, forms, roster
from participants.access import StaffRequest, administrator_only
from participants.models import Cohort
from participants.roster import RosterEntry, RosterError
from participants.spreadsheets import CODE_PAGES

PREVIEW_LIFETIME = timedelta(hours=1)


@administrator_only
def preview(request: StaffRequest, cohort_id: UUID) -> HttpResponse:
    cohort = get_object_or_404(Cohort, pk=cohort_id)
    is_again = "encoding" in request.POST
    form = forms.RosterForm(None if is_again else request.POST or None, request.FILES or None)
    context: dict[str, object] = {"cohort": cohort, "form": form}
    if is_again:
        try:
            kept = signing.loads(
                request.POST.get("kept", ""), salt=_file_salt(cohort), max_age=PREVIEW_LIFETIME
            )
            data, encoding = kept.encode("latin-1"), request.POST["encoding"]
            if encoding not in CODE_PAGES:
                raise RosterError("Choose one of the encodings.")
            context |= _previewed(cohort, roster.read(data, encoding), data, encoding)
        except (signing.BadSignature, RosterError):
            messages.error(request, "The preview is out of date. Upload the file again.")
    elif form.is_valid():
        context |= _previewed(cohort, form.cleaned_data["file"], form.file_bytes)
    return render(request, "participants/roster.html", context)


def _previewed(
    cohort: Cohort, found: roster.Roster, data: bytes, encoding: str = ""
) -> dict[str, object]:
    steps, spellings = enrolment.plan(cohort, found.people), roster.spellings(data)
    rows = [astuple(person) for person in found.people]
    kept = ""
    if spellings:
        kept = signing.dumps(data.decode("latin-1"), salt=_file_salt(cohort), compress=True)
    return {
        "notes": found.notes,
        "steps": steps,
        "faults": [step for step in steps if step.fault],
        "new": sum(step.is_new for step in steps),
        "completed": sum(step.completes is not None for step in steps),
        "has_conditions": any(person.condition for person in found.people),
        "signed": signing.dumps(rows, salt=_salt(cohort), compress=True),
        "spellings": spellings,
        "encoding": encoding,
        "kept": kept,
    }


@administrator_only
@require_POST
def confirm(request: StaffRequest, cohort_id: UUID) -> HttpResponse:
    cohort = get_object_or_404(Cohort, pk=cohort_id)
    try:
        signed = request.POST.get("signed", "")
        rows = signing.loads(signed, salt=_salt(cohort), max_age=PREVIEW_LIFETIME)
        added = enrolment.enrol(cohort, [RosterEntry(*row) for row in rows], request.user)
    except (signing.BadSignature, RosterError):
        messages.error(request, "Nobody was added: the preview is out of date. Upload it again.")
        return redirect("roster-preview", cohort.pk)
    people = pluralize(added, "person,people")
    messages.success(request, f"The roster is imported, with {added} new {people}.")
    return redirect("cohort-detail", cohort.pk)


def _salt(cohort: Cohort) -> str:
    return f"participants.roster.{cohort.pk}"


def _file_salt(cohort: Cohort) -> str:
    return f"participants.roster-file.{cohort.pk}"
