"""What an analyst may choose for each study. The cleaned data becomes the job's settings."""

from collections.abc import Iterator, Mapping
from typing import Any

from django import forms
from django.utils.text import capfirst

from analytics.studies.stored_people import Split, agenda
from participants.models import Cohort
from sessions.models import Origin, Session

_SELDOM_CHANGED = ("channels", "seed", "shuffle")
_ITEMS = {"first_item": "First agenda item", "second_item": "Second agenda item"}


class StudyForm(forms.Form):
    seed = forms.IntegerField(initial=0, min_value=0, max_value=2**31)

    def __init__(self, about: Session | Cohort, data: Any = None, prefix: str = "") -> None:
        super().__init__(data, prefix=prefix)
        self.about = about

    def main_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in _SELDOM_CHANGED]

    def other_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in _SELDOM_CHANGED if name in self.fields]

    def in_words(self, settings: Mapping[str, Any]) -> Iterator[str]:
        """A job's settings, as this form would name them."""
        for field in [*self.main_fields(), *self.other_fields()]:
            value = settings.get(field.name)
            if value is True:
                yield str(field.label)
            elif value is not False and value not in (None, ""):
                labels = dict(getattr(field.field, "choices", ()))
                yield f"{field.label}: {labels.get(value, value)}"


class EegForm(StudyForm):
    """For studies of `stored.sample`."""

    split = forms.ChoiceField(
        label="Epochs",
        choices=[choice for choice in Split.choices if choice[0] != Split.AGENDA],
        initial=Split.CALIBRATION,
        help_text="The study learns from the first part, and is tested on the second.",
    )
    channels = forms.CharField(
        required=False, max_length=500, help_text="Such as Cz, Pz. Leave it empty for all."
    )
    shuffle = forms.BooleanField(
        label="Shuffle the labels",
        required=False,
        help_text="This is a control. Its result should be no better than guessing.",
    )

    def __init__(self, about: Session | Cohort, data: Any = None, prefix: str = "") -> None:
        super().__init__(about, data, prefix)
        # In an experiment's files, unlike a meeting, every target was attended to.
        if isinstance(about, Session) and about.origin == Origin.IMPORTED:
            self.initial["split"] = Split.BOTH


class MajorityForm(EegForm):
    group_size = forms.IntegerField(initial=12, min_value=1, max_value=500)


class CombiningForm(EegForm):
    group_size = forms.IntegerField(label="Largest group", initial=10, min_value=1, max_value=100)


class CalibrationForm(EegForm):
    def __init__(self, about: Session | Cohort, data: Any = None, prefix: str = "") -> None:
        super().__init__(about, data, prefix)
        self.initial["split"] = Split.BOTH


class IndicatorsForm(EegForm):
    averaged = forms.IntegerField(label="Epochs averaged", initial=20, min_value=1, max_value=100)

    def __init__(self, about: Session | Cohort, data: Any = None, prefix: str = "") -> None:
        super().__init__(about, data, prefix)
        items = agenda(about) if isinstance(about, Session) else {}
        if len(items) < len(_ITEMS):
            return
        split: Any = self.fields["split"]
        split.choices = Split.choices
        choices = [(key, capfirst(item.name)) for key, item in items.items()]
        for (name, label), key in zip(_ITEMS.items(), items, strict=False):
            self.fields[name] = forms.ChoiceField(
                label=label,
                choices=choices,
                initial=key,
                required=False,
                help_text=f"For “{Split.AGENDA.label}”.",
            )

    def clean(self) -> dict[str, Any]:
        chosen = self.cleaned_data
        if chosen.get("split") != Split.AGENDA:
            return {name: value for name, value in chosen.items() if name not in _ITEMS}
        if len({chosen[name] for name in _ITEMS if chosen.get(name)}) < len(_ITEMS):
            raise forms.ValidationError("Choose two different agenda items.")
        return chosen


class PlannerForm(EegForm):
    wanted = forms.IntegerField(label="Verdicts right (%)", initial=90, min_value=60, max_value=99)
