from typing import Any

from django import forms

from participants.access import cohorts_of
from participants.models import Cohort, User
from participants.stale_forms import StaleCheck
from sessions.methods import METHODS
from sessions.models import Mark, Mode, Session, State


class ListField(forms.CharField):
    """Values joined by commas."""

    def clean(self, value: object) -> list[str]:
        return [part.strip() for part in super().clean(value).split(",") if part.strip()]


class SharingForm(StaleCheck, forms.ModelForm[Session]):
    alert_below_percent = forms.IntegerField(
        label="Alert me below (%)",
        min_value=1,
        max_value=99,
        required=False,
        help_text="Leave it empty if you want no alert.",
    )
    alert_after_s = forms.IntegerField(
        label="After it stays low for this long (seconds)", min_value=5, max_value=600
    )

    class Meta:
        model = Session
        fields = ("alert_below_percent", "alert_after_s", "show_gauge_to_participants")
        labels = {"show_gauge_to_participants": "Show the group gauge to participants"}  # noqa: RUF012

    def __init__(self, data: Any, instance: Session) -> None:
        super().__init__(data, instance=instance)
        below = self.fields["alert_below_percent"]
        if instance.follows_speech:
            below.help_text = "Of the group’s baseline. Leave it empty if you want no alert."
        elif instance.has_checks:
            below.help_text = (
                "The alert comes after one low check. Leave it empty if you want no alert."
            )
            self.fields["alert_after_s"].widget = forms.HiddenInput()


class MarkForm(forms.Form):
    kind = forms.ChoiceField(choices=Mark.Kind)
    label = forms.CharField(max_length=200, required=False)


class CountForm(forms.Form):
    count = forms.IntegerField(min_value=0, max_value=999)


class SoundForm(forms.Form):
    output_latency_s = forms.FloatField(min_value=0, max_value=5)


class SessionFilter(forms.Form):
    q = forms.CharField(required=False, max_length=200)
    cohort = forms.ModelChoiceField(
        Cohort.objects.none(), required=False, empty_label="All cohorts"
    )
    state = forms.ChoiceField(
        choices=[*State.choices, ("open", "Open")],  # Only saved links have "open".
        required=False,
    )
    method = forms.ChoiceField(
        choices={"": "All modes", **{key: method.name for key, method in METHODS.items()}},
        required=False,
    )
    mode = forms.ChoiceField(choices=Mode.choices, required=False)  # Only saved links have it.

    def __init__(self, user: User, data: Any) -> None:
        super().__init__(data)
        cohort = self.fields["cohort"]
        assert isinstance(cohort, forms.ModelChoiceField)
        cohort.queryset = cohorts_of(user)
        self.fields["state"].widget.choices = [("", "All states"), *State.choices]
        for name, label in {"cohort": "Cohort", "state": "State", "method": "Mode"}.items():
            self.fields[name].widget.attrs["aria-label"] = label
