"""The settings of a speech session's reanalysis."""

from typing import Any

from django import forms

from analytics import research
from analytics.browse.forms import RerunForm
from analytics.browse.speech.reanalysis import LONGEST_OPENING_S, Settings
from analytics.science.speech.levels import SHORTEST_BASELINE_S
from analytics.science.speech.messages import DEFAULT_OPENING_S, SHORTEST_OPENING_S
from analytics.speech.figures import marked_baseline
from sessions import segments
from sessions.models import Session


class SpeechReanalysisForm(RerunForm):
    """It opens with the settings of the live result."""

    baseline = forms.ChoiceField(help_text="The stretch that stands for a level of 1.")
    opening_s = forms.FloatField(
        label="Opening, in seconds of speech",
        min_value=SHORTEST_OPENING_S,
        max_value=LONGEST_OPENING_S,
        initial=int(DEFAULT_OPENING_S),
        help_text="A longer baseline gives narrower ranges, but the first level comes later.",
    )

    def __init__(self, session: Session, data: Any = None) -> None:
        super().__init__(session, list(research.with_raw_eeg(session)), data)
        self._baselines = _baselines(session)
        field = self.fields["baseline"]
        assert isinstance(field, forms.ChoiceField)
        field.choices = [(key, label) for key, (label, _) in self._baselines.items()]
        field.initial = "marked" if "marked" in self._baselines else "opening"

    def settings(self) -> Settings:
        _, baseline_s = self._baselines[self.cleaned_data["baseline"]]
        return Settings.model_validate(self.answers() | {"baseline_s": baseline_s})


def _baselines(session: Session) -> dict[str, tuple[str, tuple[float, float] | None]]:
    """Return the name and the times of each stretch that can be the baseline."""
    found: dict[str, tuple[str, tuple[float, float] | None]] = {"opening": ("The opening", None)}
    if marked := marked_baseline(session):
        found["marked"] = "The stretch that the host marked", (marked.start_s, marked.end_s)
    for own in segments.of(session):
        if own.to_s - own.from_s >= SHORTEST_BASELINE_S:
            found[str(own.pk)] = f"Agenda: {own.label}", (own.from_s, own.to_s)
    return found
