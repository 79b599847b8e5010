"""The administrator's pages about a cohort's consent form."""

from uuid import UUID

from django.contrib import messages
from django.db import transaction
from django.db.models import Count, Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from participants import consent, forms
from participants.access import StaffRequest, administrator_only
from participants.models import Cohort


@administrator_only
def index(request: StaffRequest, cohort_id: UUID) -> HttpResponse:
    cohort = get_object_or_404(Cohort, pk=cohort_id)
    consent.current_form(cohort)
    standing = Count("consents", filter=Q(consents__ended_at=None))
    versions = cohort.consent_forms.annotate(answers=standing).order_by("-version")
    return render(request, "participants/form_list.html", {"cohort": cohort, "versions": versions})


@administrator_only
@transaction.atomic
def revise(request: StaffRequest, cohort_id: UUID) -> HttpResponse:
    # The lock keeps another version from being published between the check and this one.
    cohort = get_object_or_404(Cohort.objects.select_for_update(), pk=cohort_id)
    current = consent.current_form(cohort)
    wording = consent.wording_of(current)
    form = forms.WordingForm(request.POST or None, wording)
    draft = None
    if form.is_valid():
        if form.cleaned_data == wording:
            form.add_error(None, "This is the current wording, so there is nothing to publish.")
        elif request.POST.get("step") == "publish":
            published = consent.publish(cohort, form.cleaned_data, request.user)
            messages.success(request, f"Version {published.version} is published.")
            return redirect("consent-form-list", cohort.pk)
        elif request.POST.get("step") == "preview":
            draft = consent.next_form(cohort, form.cleaned_data)
    context = {"cohort": cohort, "form": form, "draft": draft, "current": current}
    return render(request, "participants/form_revise.html", context)
