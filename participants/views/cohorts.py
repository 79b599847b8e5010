"""The administrator's pages about cohorts."""

from uuid import UUID

from django.contrib import messages
from django.db.models import Count, Exists, OuterRef, Q
from django.db.models.functions import Lower
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from participants import cohorts, consent, forms, links, mail
from participants.access import StaffRequest, administrator_only
from participants.lists import matching, page_of
from participants.models import Cohort, Purpose
from participants.views.people import matching_people

_FIRST_COHORT = {"name": "My audience"}


@administrator_only
def index(request: StaffRequest) -> HttpResponse:
    found = Cohort.objects.filter(
        matching(request, "name"), archived_at__isnull=request.GET.get("show") != "archived"
    ).annotate(size=Count("participants", filter=Q(participants__archived_at=None)))
    page = page_of(request, found.order_by(Lower("name"), "pk"))
    context = {"page": page, "has_any": Cohort.objects.exists()}
    return render(request, "participants/cohort_list.html", context)


@administrator_only
def create(request: StaffRequest) -> HttpResponse:
    """A host who makes the first cohort is offered sensible settings, and led on to a meeting."""
    is_first = cohorts.needs_first(request.user)
    form = forms.CohortForm(request.POST or None, initial=_FIRST_COHORT if is_first else None)
    if not form.is_valid():
        page = "first_cohort" if is_first else "cohort_new"
        return render(request, f"participants/{page}.html", {"form": form})
    cohorts.save(form.instance, request.user)
    if is_first:
        messages.success(
            request, "Your cohort is ready. The last step is to describe your meeting."
        )
        return redirect("session-create")
    return redirect("cohort-detail", form.instance.pk)


@administrator_only
def detail(request: StaffRequest, cohort_id: UUID) -> HttpResponse:
    cohort = get_object_or_404(Cohort, pk=cohort_id)
    found = (
        cohort.participants.filter(
            matching_people(request),
            archived_at__isnull=request.GET.get("show") != "archived",
        )
        .annotate(has_link=Exists(links.valid().filter(participant=OuterRef("pk"))))
        .prefetch_related("consents__form")
    )
    context = {
        "cohort": cohort,
        "page": page_of(request, found.order_by(Lower("name"), "pk")),
        "current_form": consent.current_form(cohort),
        "has_any": cohort.participants.exists(),
        "size": cohort.participants.filter(archived_at=None).count(),
        "ready": consent.consenting(Purpose.LIVE).filter(cohort=cohort).count(),
        "without_link": links.lacking(cohort).count(),
        "can_mail": mail.is_configured(),
    }
    return render(request, "participants/cohort_detail.html", context)


@administrator_only
def edit(request: StaffRequest, cohort_id: UUID) -> HttpResponse:
    cohort = get_object_or_404(Cohort, pk=cohort_id)
    form = forms.CohortSettingsForm(request.POST or None, instance=Cohort.objects.get(pk=cohort_id))
    if form.is_valid():
        is_renewed = cohorts.save(form.instance, request.user)
        renewal = " The consent form has a new version, which everyone is asked to answer."
        messages.success(request, "The settings are saved." + (renewal if is_renewed else ""))
        return redirect("cohort-settings", cohort.pk)
    context = {"cohort": cohort, "form": form, "days_in_force": cohorts.retention_days(cohort)}
    return render(request, "participants/cohort_settings.html", context)


@administrator_only
@require_POST
def set_archived(request: StaffRequest, cohort_id: UUID, archived: bool) -> HttpResponse:
    cohorts.set_archived(get_object_or_404(Cohort, pk=cohort_id), archived, request.user)
    return redirect("cohort-detail", cohort_id)
