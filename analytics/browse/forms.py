"""What is typed about a session: a note, a segment, a conclusion, and a reanalysis's settings."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from django import forms

from analytics import research
from analytics.browse.reanalysis_record import RULES, Settings
from analytics.browse.rescorer import channel_name
from analytics.science.group.tracker import DEFAULT_MEMORY_S, LONGEST_MEMORY_S
from devices.formats.channels import is_eye
from participants.models.people import PSEUDONYM
from sessions.models import Recording, Session
from sessions.templatetags.meetings import clock

MOST_NOTES = 500


class TimeField(forms.CharField):
    """A time into a session, as 4:05, 1:04:05 or a number of seconds."""

    def clean(self, value: Any) -> float | None:
        if not (text := super().clean(value)):
            return None
        if not re.fullmatch(r"[0-9]{1,6}(:[0-5][0-9]){0,2}(\.[0-9]{1,3})?", text):
            raise forms.ValidationError("Write the time as 4:05 or 1:04:05.")
        return sum(float(part) * 60**place for place, part in enumerate(text.split(":")[::-1]))


def require_no_pseudonym(text: str) -> None:
    if found := PSEUDONYM.search(text):
        raise forms.ValidationError(f"Hosts read the report, so it must not name {found[0]}.")


class NoteForm(forms.Form):
    at = TimeField(label="At", required=False)
    text = forms.CharField(label="Note", max_length=2000)

    def __init__(self, session: Session, data: Any = None) -> None:
        super().__init__(data, auto_id="note-%s")
        self._session = session
        self.fields["at"].widget.attrs["placeholder"] = "m:ss, or empty"

    def clean_at(self) -> float | None:
        at_s: float | None = self.cleaned_data["at"]
        if (at_s or 0) > round(length_s := self._session.duration_s or 0):
            raise forms.ValidationError(f"The session is only {clock(length_s)} long.")
        return at_s

    def clean(self) -> None:
        if self._session.notes.count() >= MOST_NOTES:
            raise forms.ValidationError(f"A session holds at most {MOST_NOTES} notes.")


class SegmentForm(forms.Form):
    pk = forms.IntegerField(min_value=0, max_value=2**31, required=False)
    label = forms.CharField(max_length=200, error_messages={"required": "Give it a name."})
    from_s = TimeField(error_messages={"required": "Give its start."})
    to_s = TimeField(error_messages={"required": "Give its end."})


class ConclusionForm(forms.Form):
    """`was` is the text that the page showed, so that a stale tab overwrites nothing."""

    conclusion = forms.CharField(max_length=5000, required=False, validators=[require_no_pseudonym])
    was = forms.CharField(required=False)

    def would_hide(self, stored: str) -> bool:
        """Whether saving would replace a text that this page has neither shown nor sent."""
        return all(stored.split() != text.split() for text in self.cleaned_data.values())


class RerunForm(forms.Form):
    """What every reanalysis asks: a name, and which of these recordings' channels and people."""

    title = forms.CharField(label="Name", max_length=200, required=False)
    channels = forms.MultipleChoiceField(
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": "Choose at least one channel."},
        help_text="The number in brackets says how many headsets have the channel.",
    )
    people = forms.MultipleChoiceField(widget=forms.CheckboxSelectMultiple, required=False)

    def __init__(self, session: Session, recordings: Sequence[Recording], data: Any) -> None:
        super().__init__(data)
        self._fewest = session.cohort.min_group_size
        headsets = ({*map(channel_name, recording.channels)} for recording in recordings)
        worn = Counter(name for headset in headsets for name in headset if not is_eye(name))
        pseudonyms = [recording.attendance.participant.pseudonym for recording in recordings]
        self._offered = {
            "channels": {name: f"{name} ({worn[name]})" for name in sorted(worn)},
            "people": {pseudonym: pseudonym for pseudonym in pseudonyms},
        }
        for name, choices in self._offered.items():
            field = self.fields[name]
            assert isinstance(field, forms.MultipleChoiceField)
            field.choices, field.initial = list(choices.items()), list(choices)
        self.has_enough_people = len(self._offered["people"]) >= self._fewest

    def clean_people(self) -> list[str]:
        if len(people := sorted({*self.cleaned_data["people"]})) < self._fewest:
            raise forms.ValidationError(
                f"Choose at least {self._fewest} people, the cohort’s minimum group size."
            )
        return people

    def answers(self) -> dict[str, Any]:
        """Return the cleaned data, in which `channels` is None if all were chosen."""
        channels = set(self.cleaned_data["channels"])
        subset = None if channels == set(self._offered["channels"]) else sorted(channels)
        return self.cleaned_data | {"channels": subset}


class ReanalysisForm(RerunForm):
    """It opens with the settings of the live result."""

    rule = forms.ChoiceField(
        choices=list(RULES.items()),
        initial="posterior",
        help_text="The paper’s rules have no memory and use no ignore block.",
    )
    memory_s = forms.FloatField(
        label="Evidence memory, in seconds",
        min_value=0,
        max_value=LONGEST_MEMORY_S,
        initial=int(DEFAULT_MEMORY_S),
        help_text="A shorter memory is quicker but less sure. At 0, each probe is judged alone.",
    )
    use_ignore_block = forms.BooleanField(
        label="Use the ignore block",
        initial=True,
        required=False,
        help_text="Without it, merely hearing the rare pitch can be mistaken for a P300.",
    )

    def __init__(self, session: Session, data: Any = None) -> None:
        super().__init__(session, list(research.recordings(session)), data)
        self.fields["channels"].help_text += " Whoever loses one is calibrated again."

    def settings(self) -> Settings:
        return Settings.model_validate(self.answers())
