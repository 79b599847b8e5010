"""Two groups of different people: how many to invite, and how they differed."""

import math
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpResponseBase
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_GET

from analytics import research
from analytics.exchange import html_report
from analytics.science.group import group_sizes
from analytics.summary import two_groups
from participants.access import StaffRequest, staff_only
from participants.downloads import as_csv, attachment
from participants.models import Headsets, Role, User
from sessions.access import studied_by
from sessions.models import Session, State
from sessions.planning.zones import reader_zone

_MOST_OFFERED = 200
# For each kind of headset: the usual d-prime, and the part of the people who give a response.
_USUAL = {Headsets.TOP: (1.2, 0.9), Headsets.MIXED: (1.0, 0.75), Headsets.MUSE: (0.8, 0.6)}
_TARGETS_A_CHECK = 8
_STEADINESS = 0.25, 1.0


class PairForm(forms.Form):
    a = forms.ModelChoiceField(
        Session.objects.none(), label="Group A", empty_label="Choose a session"
    )
    b = forms.ModelChoiceField(
        Session.objects.none(), label="Group B", empty_label="Choose a session"
    )

    def __init__(self, user: User, data: Any) -> None:
        super().__init__(data)
        ended = studied_by(user).filter(state=State.ENDED)
        self.offered = [
            (
                own.pk,
                f"{own.title}, {own.held_at:%Y-%m-%d}"
                + f" ({own.condition})" * bool(own.condition),
            )
            for own in ended[:_MOST_OFFERED]
        ]
        for field in self.fields.values():
            assert isinstance(field, forms.ModelChoiceField)
            field.queryset = ended
            field.widget.choices = [("", field.empty_label), *self.offered]


class PlanForm(forms.Form):
    points = forms.IntegerField(label="Difference to find, in points", min_value=1, max_value=100)
    checks = forms.IntegerField(
        label="Checks in each version",
        help_text="A minute of continuous tones counts as one.",
        min_value=1,
        max_value=200,
    )
    headsets = forms.ChoiceField(choices=Headsets)

    def sizes(self) -> list[dict[str, int]]:
        """Return the fewest and the most people that each group may need."""
        data = self.cleaned_data
        separation, usable = _USUAL[data["headsets"]]
        probes = _TARGETS_A_CHECK * data["checks"]
        variances = (group_sizes.share_variance(separation, probes, own) for own in _STEADINESS)
        needed = (group_sizes.people_needed(data["points"] / 100, own) for own in variances)
        return [{"measured": own, "invited": math.ceil(own / usable)} for own in needed]


@staff_only(Role.ANALYST)
@require_GET
def compare(request: StaffRequest) -> HttpResponseBase:
    form = PairForm(request.user, request.GET if "b" in request.GET else None)
    context: dict[str, object] = {"form": form}
    try:
        compared = two_groups.compare(**form.cleaned_data) if form.is_valid() else None
    except ValidationError as error:
        compared, context["problem"] = None, error.messages[0]
    for session in compared.sessions if compared else ():
        research.record_look(request.user, session, "Two groups compared")
    if compared and request.GET.get("as") == "csv":
        return attachment(request, "two-groups.csv", as_csv(compared.cells()), "text/csv")
    if compared and request.GET.get("as") == "report":
        with timezone.override(reader_zone(request)):
            page = html_report.render_comparison(compared)
        return attachment(request, "two-groups.html", [page.encode()], "text/html; charset=utf-8")
    return render(request, "analytics/browse/two_groups.html", context | {"compared": compared})


@staff_only(Role.HOST, Role.ANALYST)
@require_GET
def plan(request: StaffRequest) -> HttpResponseBase:
    form = PlanForm(request.GET or {"points": 20, "checks": 4, "headsets": Headsets.TOP})
    context = {"form": form, "sizes": form.sizes() if form.is_valid() else None}
    return render(request, "analytics/browse/group_sizes.html", context)
