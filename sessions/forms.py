from dataclasses import dataclass
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.html import format_html
from pydantic import ValidationError as ProtocolInvalid

from participants.access import cohorts_of
from participants.models import Cohort, User
from sessions import schedule
from sessions.models import Cues, Mark, Mode, Session, Tones

_QUIET = schedule.Protocol()


@dataclass(frozen=True)
class _Method:
    """One way to measure a meeting, with what it asks of the audience."""

    name: str
    description: str
    tones: Tones
    follows_speech: bool = False


_METHODS = {
    "speech": _Method(
        "Follow the speaker (experimental)",
        "People put on a headset and just listen: no tones, no calibration and no earphones. "
        "You see how closely the group follows your voice, compared with the opening minutes.",
        Tones.NONE,
        follows_speech=True,
    ),
    "speech_checks": _Method(
        "Follow the speaker, with attention checks",
        "The same, and people who choose to calibrate also take part in short checks.",
        Tones.CHECKS,
        follows_speech=True,
    ),
    "checks": _Method(
        "Attention checks",
        "People calibrate once and wear earphones. When you ask, they count tones for half a "
        "minute, and you see how many paid attention. In between, it is quiet.",
        Tones.CHECKS,
    ),
    "continuous": _Method(
        "Continuous tones",
        "People calibrate once, wear earphones, and hear a tone about every second for the whole "
        "meeting. You see how many pay attention to the tones at every moment.",
        Tones.CONTINUOUS,
    ),
}
CHECK_EVERY_MIN = (2, 30)
_CHECK_PACES = {
    "": "Only when I ask",
    **{str(n): f"Every {n} minutes, and when I ask" for n in (3, 5, 10)},
}
_MODES = {
    Mode.ATTEND: "Attend: people count the rare tone, and the gauge shows how many are attending",
    Mode.DUAL_TASK: "Dual task: people follow the content with tones in the background, "
    "and the gauge shows how many have attention to spare",
}
_PROTOCOLS = {
    "quiet": "Quiet meeting: a soft tone every second, one in five the rare one",
    "paper": "As in Fujita and Touyama’s study: four pitches, two seconds apart",
    "custom": "Custom",
}


def _number(label: str, initial: float, low: float, high: float) -> forms.FloatField:
    return forms.FloatField(
        label=label, initial=initial, min_value=low, max_value=high, required=False
    )


class ListField(forms.CharField):
    """Values joined by commas."""

    def clean(self, value: object) -> list[str]:
        return [part.strip() for part in super().clean(value).split(",") if part.strip()]


class SessionForm(forms.ModelForm[Session]):
    """The page preselects a quiet `method`. A request that names none gets continuous tones."""

    method = forms.ChoiceField(
        label="How to measure attention",
        choices={
            key: format_html(
                '<span><strong>{}</strong> <span class="help">{}</span></span>',
                m.name,
                m.description,
            )
            for key, m in _METHODS.items()
        },
        initial="speech",
        required=False,
        widget=forms.RadioSelect,
    )
    check_every_min = forms.IntegerField(
        label="When checks happen",
        min_value=CHECK_EVERY_MIN[0],
        max_value=CHECK_EVERY_MIN[1],
        required=False,
        widget=forms.Select(choices=_CHECK_PACES.items()),
    )
    mode = forms.ChoiceField(
        label="What the gauge measures",
        choices=_MODES,
        initial=Mode.ATTEND,
        required=False,
        widget=forms.RadioSelect,
    )
    preset = forms.ChoiceField(
        label="Tones", choices=_PROTOCOLS, initial="quiet", required=False, widget=forms.RadioSelect
    )
    target_hz = _number("Rare tone (Hz)", _QUIET.target_hz, 100, 8000)
    standards_hz = ListField(label="Other tones (Hz, with commas)", initial="1000", required=False)
    tone_s = _number("Tone length (s)", _QUIET.tone_s, 0.03, 0.5)
    interval_s = _number("Onset to onset (s)", _QUIET.interval_s, 0.3, 5)
    jitter_s = _number("Jitter (± s)", _QUIET.jitter_s, 0, 1)
    group_size = forms.IntegerField(
        label="One rare tone in every",
        initial=_QUIET.group_size,
        min_value=3,
        max_value=10,
        required=False,
    )
    group_rest_s = _number("Rest after each group (s)", _QUIET.group_rest_s, 0, 10)
    seed = forms.IntegerField(label="Seed (optional)", min_value=0, max_value=2**31, required=False)
    target_codes = ListField(label="Codes of targets", required=False, max_length=500)
    standard_codes = ListField(label="Codes of standards", required=False, max_length=500)

    class Meta:
        model = Session
        fields = ("title", "cohort", "mode", "agenda", "cues", "target_codes", "standard_codes")
        widgets = {"agenda": forms.Textarea({"rows": 4}), "cues": forms.RadioSelect}  # noqa: RUF012
        labels = {"cues": "Where events come from", "agenda": "Agenda (optional)"}  # noqa: RUF012
        help_texts = {"agenda": "One item a line. A key moves to the next during the meeting."}  # noqa: RUF012

    def __init__(self, user: User, data: Any = None) -> None:
        super().__init__(data)
        cohort = self.fields["cohort"]
        assert isinstance(cohort, forms.ModelChoiceField)
        cohort.queryset = cohorts_of(user).filter(archived_at=None)
        cohort.empty_label = None
        self.fields["cues"].required = False

    @property
    def custom_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in schedule.Protocol.model_fields if name in self.fields]

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        self._apply(_METHODS[data.get("method") or "continuous"])
        if data.get("cues") == Cues.MARKERS:
            for name in ("target_codes", "standard_codes"):
                if not data.get(name):
                    self.add_error(name, "A marker stream needs this. Join several with commas.")
            if both := set(data.get("target_codes", ())) & set(data.get("standard_codes", ())):
                raise ValidationError(f"The code {both.pop()} cannot be both target and standard.")
        if not self.errors:
            self.instance.stored_protocol = self._protocol().model_dump(mode="json")
        return data

    def _apply(self, method: _Method) -> None:
        """Set what the method decides. The page hides those fields, whatever they still hold."""
        data, session = self.cleaned_data, self.instance
        session.tones = method.tones
        if method.tones == Tones.CHECKS and data.get("check_every_min"):
            session.check_every_s = 60 * data["check_every_min"]
        if method.tones != Tones.CONTINUOUS:
            mode = Mode.SPEECH if method.follows_speech else Mode.ATTEND
            data |= {"mode": mode, "cues": Cues.BROWSER}
        if method.tones == Tones.NONE:
            data["preset"] = "quiet"
        for name in ("mode", "cues", "preset"):
            data[name] = data.get(name) or self[name].initial

    def _protocol(self) -> schedule.Protocol:
        data = self.cleaned_data
        if data["preset"] != "custom":
            return schedule.preset(data["preset"])
        given = {f.name: data[f.name] for f in self.custom_fields if data[f.name] not in (None, [])}
        try:
            return schedule.Protocol(**given)
        except ProtocolInvalid as error:
            first = error.errors()[0]
            message = first["msg"].removeprefix("Value error, ")
            raise ValidationError(
                {str(first["loc"][0]): message} if first["loc"] else message
            ) from None


class SharingForm(forms.ModelForm[Session]):
    alert_below_percent = forms.IntegerField(
        label="Alert me below (%)",
        min_value=1,
        max_value=99,
        required=False,
        help_text="Empty for no alert.",
    )
    alert_after_s = forms.IntegerField(label="for this long (s)", min_value=5, max_value=600)

    class Meta:
        model = Session
        fields = ("alert_below_percent", "alert_after_s", "show_gauge_to_participants")
        labels = {"show_gauge_to_participants": "Show the group gauge to participants"}  # noqa: RUF012

    def __init__(self, data: Any, instance: Session) -> None:
        super().__init__(data, instance=instance)
        below = self.fields["alert_below_percent"]
        if instance.follows_speech:
            below.help_text = "Of the group’s baseline. Empty for no alert."
        elif instance.has_checks:
            below.help_text = "The alert comes after one low check. Empty for no alert."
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
        choices={"": "Open and ended", "open": "Open", "ended": "Ended"}, required=False
    )
    mode = forms.ChoiceField(choices=[("", "All modes"), *Mode.choices], required=False)

    def __init__(self, user: User, data: Any) -> None:
        super().__init__(data)
        cohort = self.fields["cohort"]
        assert isinstance(cohort, forms.ModelChoiceField)
        cohort.queryset = cohorts_of(user)
        for name in ("cohort", "state", "mode"):
            self.fields[name].widget.attrs["aria-label"] = name.capitalize()
