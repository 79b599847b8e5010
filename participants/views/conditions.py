from uuid import UUID

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.defaultfilters import pluralize

from participants import conditions
from participants.access import StaffRequest, administrator_only
from participants.models import Cohort
from participants.models.people import LONGEST_CONDITION
from participants.roster import tidy

_MOST = 10


class DrawForm(forms.Form):
    names = forms.CharField(label="Conditions", help_text="Put commas between their names.")

    def clean_names(self) -> list[str]:
        names = list(dict.fromkeys(filter(None, map(tidy, self.cleaned_data["names"].split(",")))))
        if not 2 <= len(names) <= _MOST or max(map(len, names)) > LONGEST_CONDITION:
            raise forms.ValidationError(
                f"Give 2 to {_MOST} different names, of at most {LONGEST_CONDITION} characters."
            )
        return names


@administrator_only
def page(request: StaffRequest, cohort_id: UUID) -> HttpResponse:
    cohort = get_object_or_404(Cohort, pk=cohort_id)
    known = ", ".join(conditions.names_in([cohort])) or "A, B"
    form = DrawForm(request.POST or None, initial={"names": known})
    if "clear" in request.POST:
        conditions.clear(cohort, request.user)
    elif form.is_valid():
        count = conditions.draw(cohort, form.cleaned_data["names"], request.user)
        messages.success(request, f"{count} {pluralize(count, 'person,people')} got a condition.")
    else:
        sizes = conditions.sizes(cohort)
        context = {"cohort": cohort, "form": form, "without": sizes.pop("", 0)}
        return render(request, "participants/conditions.html", context | {"sizes": sizes.items()})
    return redirect("cohort-conditions", cohort.pk)
