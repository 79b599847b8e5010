"""The part of a session's form that asks about the audience, and says what to expect."""

from dataclasses import asdict
from functools import cached_property
from typing import Any

from django import forms
from django.utils.html import format_html

from participants.models import Cohort, Headsets
from sessions.methods import METHODS
from sessions.models import Session
from sessions.planning import advice
from sessions.planning.time_form import TimeForm

MOST_PEOPLE = 10_000


class MethodForm(TimeForm):
    """The cohort remembers the answers. They decide what the host is told to expect."""

    headsets = forms.ChoiceField(label="Which headsets?", choices=Headsets, required=False)
    people = forms.IntegerField(
        label="About how many people?", min_value=1, max_value=MOST_PEOPLE, required=False
    )
    method = forms.ChoiceField(
        label="How to measure attention",
        choices={key: method.name for key, method in METHODS.items()},
        required=False,
        widget=forms.RadioSelect,
    )

    def __init__(
        self, data: Any, instance: Session | None, initial: dict[str, Any], cohorts: list[Cohort]
    ) -> None:
        """`cohorts` are those that the session may belong to."""
        super().__init__(data, instance, initial)
        self._cohorts = {str(cohort.pk): cohort for cohort in cohorts}
        named = self.data.get("cohort") or initial.get("cohort")
        self._cohort = self._cohorts.get(str(named)) or next(iter(cohorts), Cohort())
        self.initial["headsets"] = self._cohort.usual_headsets
        self.initial["people"] = self._cohort.usual_people
        self.initial.setdefault("method", advice.BEST)
        self.fields["method"].widget.choices = [(key, method_label(key)) for key in METHODS]

    @property
    def outlook(self) -> advice.Outlook:
        """What to expect from the method that is selected."""
        outlooks = self._advice.outlooks
        return outlooks.get(self["method"].value(), outlooks[advice.BEST])

    @property
    def advice_data(self) -> dict[str, Any]:
        """Everything that session-form.js needs to follow the host's answers."""
        cohorts = {
            pk: {
                "headsets": cohort.usual_headsets,
                "people": cohort.usual_people,
                "min_group_size": cohort.min_group_size,
            }
            for pk, cohort in self._cohorts.items()
        }
        by_minimum = {
            least: {
                headsets.value: [asdict(one) for one in advice.for_every_number(headsets, least)]
                for headsets in Headsets
            }
            for least in {cohort.min_group_size for cohort in self._cohorts.values()}
        }
        return {"cohorts": cohorts, "advice": by_minimum}

    def remember_audience(self) -> None:
        """A request that has no answers, as from the API, leaves the cohort's as they are."""
        if headsets := self.cleaned_data.get("headsets"):
            cohort = Cohort.objects.filter(pk=self.instance.cohort_id)
            cohort.update(usual_headsets=headsets, usual_people=self.cleaned_data["people"])

    @cached_property
    def _advice(self) -> advice.Advice:
        headsets = self._answer("headsets") or self._cohort.usual_headsets
        people = self._answer("people")
        return advice.advise(Headsets(headsets), people, self._cohort.min_group_size)

    def _answer(self, name: str) -> Any:
        """Return what a field shows, or None if that is not valid."""
        try:
            return self.fields[name].clean(self[name].value())
        except forms.ValidationError:
            return None


def method_label(key: str) -> str:
    badge = format_html('<span class="badge success">{}</span>', "Recommended")
    return format_html(
        '<span><strong>{}</strong> {} <span class="help">{}</span></span>',
        METHODS[key].name,
        badge if key == advice.BEST else "",
        METHODS[key].description,
    )
