"""The three steps of an import by upload."""

import hashlib
from collections.abc import Sequence
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import UploadedFile

from analytics.exchange import uploads
from analytics.exchange.import_plan import (
    IMPORT_PURPOSES,
    NEEDED_PURPOSES,
    ImportPlan,
    ReadSettings,
)
from analytics.exchange.preview import MOST_CODES, Facts, Preview
from analytics.science.speech.steps import MOST_SOURCES
from devices.formats.channels import UNITS
from devices.formats.limits import MAX_RATE_HZ, MIB
from devices.protocol import MIN_RATE_HZ
from participants.access import cohorts_studied_by
from participants.models import Cohort, User
from sessions import picture_schedule
from sessions.forms import ListField

_LONGEST_NAME_BYTES = 240
_ROLE_BY_NAME = {
    "target": "target",
    "standard": "standard",
    picture_schedule.TARGET: "target",
    picture_schedule.STANDARD: "standard",
    "nontarget": "standard",
    "non-target": "standard",
}


class ManyFilesInput(forms.FileInput):
    allow_multiple_selected = True


class ManyFilesField(forms.FileField):
    """`too_many` is what the server and the page say of more than `most` files."""

    def __init__(self, most: int, too_many: str, **options: Any) -> None:
        limits = {"most-files": most, "too-many": too_many, "most-bytes": uploads.LARGEST_BYTES}
        widget = ManyFilesInput({f"data-{name}": value for name, value in limits.items()})
        super().__init__(widget=widget, **options)
        self._most, self._too_many = most, too_many

    def clean(self, data: Any, initial: Any = None) -> list[UploadedFile]:
        if not data and self.required:
            raise ValidationError("Choose at least one file.")
        if len(data) > self._most:
            raise ValidationError(self._too_many)
        _check_files(data)
        return list(data)


def _check_files(files: Sequence[UploadedFile]) -> None:
    names = [file.name or "" for file in files]
    for name, file in zip(names, files, strict=True):
        if not file.size:
            raise ValidationError(f"{name} is empty.")
        if len(name.encode()) > _LONGEST_NAME_BYTES:
            raise ValidationError(f"The name of {name} is too long.")
        if names.count(name) > 1:
            raise ValidationError(f"Two files are called {name}. Zip them in folders.")
    if sum(file.size or 0 for file in files) > uploads.LARGEST_BYTES:
        raise ValidationError(f"An upload is at most {uploads.LARGEST_BYTES // MIB:,} MiB.")


class UploadForm(forms.Form):
    title = forms.CharField(label="Title of the new session", max_length=200)
    cohort = forms.ModelChoiceField(Cohort.objects.none(), empty_label=None)
    recordings = ManyFilesField(
        uploads.MOST_FILES,
        f"Choose at most {uploads.MOST_FILES} files, or zip them.",
        help_text=f"Up to {uploads.MOST_FILES} files and {uploads.LARGEST_BYTES // MIB:,} MiB. "
        "Add the files that go with them, such as .eeg and .vmrk, or an events table. "
        "For several people, zip a folder for each, or a BIDS data set.",
    )
    speech = ManyFilesField(
        MOST_SOURCES,
        f"A talk has at most {MOST_SOURCES} sources of sound.",
        label="The talk that they listened to (optional)",
        required=False,
        help_text="Audio, or a CSV of time_s and loudness, that starts when the recordings do. "
        f"If it had several sources of sound, choose a file for each, up to {MOST_SOURCES}. "
        "The session then shows how closely they followed it, which is experimental. "
        "Only its loudness is kept.",
    )

    def __init__(self, user: User, *data: Any) -> None:
        super().__init__(*data)
        cohort = self.fields["cohort"]
        assert isinstance(cohort, forms.ModelChoiceField)
        offered = Cohort.objects.all() if user.is_administrator else cohorts_studied_by(user)
        cohort.queryset = offered.filter(archived_at=None)

    def clean_speech(self) -> list[UploadedFile]:
        speech: list[UploadedFile] = self.cleaned_data["speech"]
        _check_files([*self.cleaned_data.get("recordings", ()), *speech])
        return speech


class AnswersForm(forms.Form):
    """A code's field is named by its place in the list, as a code may hold any text."""

    rate_hz = forms.FloatField(
        label="Sampling rate (Hz)", required=False, min_value=MIN_RATE_HZ, max_value=MAX_RATE_HZ
    )
    unit = forms.ChoiceField(
        label="Unit of the stored numbers",
        required=False,
        choices=[("", "As the file says"), *((unit, unit.replace("u", "µ")) for unit in UNITS)],
    )
    stream = forms.CharField(label="EEG stream (XDF)", required=False, max_length=200)
    channel_names = ListField(
        label="Names for the EEG channels",
        help_text="Name every channel in the file’s order, with commas between them.",
        required=False,
        max_length=10_000,
    )
    channels = ListField(
        label="Keep only these channels",
        help_text="Put commas between the names. Leave it empty to keep all channels.",
        required=False,
        max_length=10_000,
    )
    without_events = forms.BooleanField(label="Import without events", required=False)
    has_pictures = forms.BooleanField(
        label="The events were pictures, and not tones", required=False
    )
    is_simulated = forms.BooleanField(label="This EEG is simulated", required=False)

    def __init__(self, plan: ImportPlan, preview: Preview, data: Any = None) -> None:
        initial = plan.model_dump() | plan.reading.model_dump()
        initial |= {name: ", ".join(initial[name]) for name in ("channels", "channel_names")}
        super().__init__(data, initial=initial)
        self._plan, self._runs = plan, preview.runs
        self._codes = [] if plan.speech else sorted(preview.codes.most_common(MOST_CODES))
        people = plan.people or [run.person for run in preview.runs]
        for number, (run, person) in enumerate(zip(preview.runs, people, strict=True)):
            self.fields[f"person_{number}"] = forms.CharField(
                label="Person",
                required=False,
                max_length=200,
                initial=person,
                widget=forms.TextInput({"aria-label": f"Person of {run.name}"}),
            )
        roles = dict.fromkeys(plan.target, "target") | dict.fromkeys(plan.standard, "standard")
        suggested = {} if roles or plan.without_events else _ROLE_BY_NAME
        for number, (code, _) in enumerate(self._codes):
            self.fields[f"code_{number}"] = forms.ChoiceField(
                required=False,
                choices={"": "Leave out", "target": "Target (rare)", "standard": "Standard"},
                initial=roles.get(code) or suggested.get(code.lower()),
                widget=forms.Select({"aria-label": f"What {code} is"}),
            )

    @property
    def run_rows(self) -> list[tuple[Facts, forms.BoundField]]:
        return [(run, self[f"person_{number}"]) for number, run in enumerate(self._runs)]

    @property
    def code_rows(self) -> list[tuple[str, int, forms.BoundField]]:
        return [(*counted, self[f"code_{n}"]) for n, counted in enumerate(self._codes)]

    def plan(self) -> ImportPlan:
        data = self.cleaned_data
        roles = {code: data[field.name] for code, _, field in self.code_rows}
        answers = {
            "reading": ReadSettings(
                **{name: data[name] for name in ReadSettings.model_fields if data[name]}
            ),
            "people": [data[field.name] for _, field in self.run_rows],
            "target": [code for code, role in roles.items() if role == "target"],
            "standard": [code for code, role in roles.items() if role == "standard"],
            **{
                name: data[name]
                for name in ("channels", "without_events", "has_pictures", "is_simulated")
            },
        }
        return self._plan.model_copy(update=answers)


class BasisForm(forms.Form):
    basis = forms.CharField(
        label="On what basis may this EEG be used?",
        help_text="For example, the consent form that these people signed and where it is kept.",
        max_length=2000,
        widget=forms.Textarea({"rows": 3}),
    )
    purposes = forms.MultipleChoiceField(
        label="What the basis covers",
        help_text="An import needs the first two. Without the third, analysts see only the group.",
        choices=[(purpose.value, purpose.label) for purpose in IMPORT_PURPOSES],
        initial=NEEDED_PURPOSES,
        widget=forms.CheckboxSelectMultiple,
    )
    seen = forms.CharField(widget=forms.HiddenInput)

    def __init__(self, plan: ImportPlan, data: Any = None) -> None:
        self._digest = hashlib.sha256(plan.model_dump_json().encode()).hexdigest()
        super().__init__(data, initial={"seen": self._digest})

    def clean(self) -> None:
        if self.cleaned_data.get("seen") != self._digest:
            self.data = self.data.copy()  # type: ignore[attr-defined]
            self.data["seen"] = self._digest
            raise ValidationError(
                "The answers changed while you were reading. Please check them again."
            )
