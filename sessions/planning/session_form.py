"""The form that makes, copies and edits a session."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import transaction
from pydantic import ValidationError as ProtocolInvalid

from participants import conditions
from participants.access import cohorts_of
from participants.models import User
from sessions import access, lifecycle, schedule, series
from sessions.forms import ListField
from sessions.methods import METHODS, Method, method_of
from sessions.models import Cues, Mode, Session, Tones, Venue
from sessions.planning.method_form import MethodForm

_QUIET = schedule.preset("quiet")
CHECK_EVERY_MIN = (2, 30)
_USUAL = {"mode": Mode.ATTEND, "cues": Cues.BROWSER, "preset": "quiet"}
_CODES = ("target_codes", "standard_codes")
_PITCHES = "Give one to eight numbers from 100 to 8000, with commas between them."
_MODES = {
    Mode.ATTEND: "Attention: people count the rare tone, and the gauge shows how many do",
    Mode.DUAL_TASK: "Attention to spare: people follow the content with tones in the background, "
    "and the gauge shows how many have attention to spare",
}
_PROTOCOLS = {
    "quiet": "Quiet meeting: a soft tone every second, one in five the rare one",
    "paper": "Slow: four pitches, two seconds apart",
    "custom": "Custom",
}


def _number(label: str, initial: float, low: float, high: float) -> forms.FloatField:
    return forms.FloatField(
        label=label, initial=initial, min_value=low, max_value=high, required=False
    )


def check_pace_field() -> forms.IntegerField:
    return forms.IntegerField(
        label="When checks happen",
        min_value=CHECK_EVERY_MIN[0],
        max_value=CHECK_EVERY_MIN[1],
        required=False,
        widget=forms.Select,
    )


class SessionForm(MethodForm):
    """A request for a new session that names no `method` gets continuous tones."""

    check_every_min = check_pace_field()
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
    cues = forms.ChoiceField(
        label="Where events come from",
        choices=[(cues.value, cues.label) for cues in (Cues.BROWSER, Cues.MARKERS)],
        initial=Cues.BROWSER,
        required=False,
        widget=forms.RadioSelect,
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
    condition = forms.ChoiceField(label="Who is invited", required=False)
    seed = forms.IntegerField(label="Seed (optional)", min_value=0, max_value=2**31, required=False)
    target_codes = ListField(label="Codes of targets", required=False, max_length=500)
    standard_codes = ListField(label="Codes of standards", required=False, max_length=500)

    class Meta:
        model = Session
        fields = (
            "title",
            "cohort",
            "mode",
            "agenda",
            "cues",
            "target_codes",
            "standard_codes",
            "condition",
        )
        widgets = {"agenda": forms.Textarea({"rows": 4})}  # noqa: RUF012
        labels = {"agenda": "Agenda (optional)"}  # noqa: RUF012
        help_texts = {  # noqa: RUF012
            "agenda": "Write one item on each line. In the meeting, press N for the next one."
        }

    def __init__(
        self,
        user: User,
        data: Any = None,
        session: Session | None = None,
        like: Session | None = None,
    ) -> None:
        """Edit `session`, or else make a new one, which can start from the settings of `like`."""
        source = session or like
        offered = cohorts_of(user).filter(archived_at=None)
        cohorts = [session.cohort] if session else list(offered)
        super().__init__(data, session, _settings_of(source) if source else {}, cohorts)
        if like:
            self._start_from(like)
        cohort = self.fields["cohort"]
        assert isinstance(cohort, forms.ModelChoiceField)
        cohort.queryset = offered
        cohort.empty_label = None
        paces = check_paces(self.initial.get("check_every_min"))
        self.fields["check_every_min"].widget.choices = paces
        names = {*conditions.names_in(cohorts), self.instance.condition} - {""}
        invited = self.fields["condition"]
        assert isinstance(invited, forms.ChoiceField)
        invited.choices = [("", "Everyone"), *((n, f"Only condition {n}") for n in sorted(names))]
        self.has_conditions = bool(names)
        if session:
            del self.fields["cohort"]  # Its people may already have the link.
        # People calibrate for these tones, and agree to them, as soon as they have joined.
        self.is_fixed = session is not None and not lifecycle.is_untouched(session)
        if self.is_fixed:
            self.fields = {name: self.fields[name] for name in ("title", "agenda")}
        self._user = user
        if session:
            offer_hosts(self, session)

    def _start_from(self, like: Session) -> None:
        """Take over what `_settings_of` leaves out, and what the form has no field for."""
        for name in series.SHARING:
            setattr(self.instance, name, getattr(like, name))
        if like.time_zone:
            self.initial["time_zone"] = like.time_zone
        if like.repeats:
            self.initial.update(when="later", is_weekly=True)

    @property
    def custom_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in schedule.Protocol.model_fields if name in self.fields]

    @property
    def opens_advanced(self) -> bool:
        """Its other fields apply, and can have errors, only if one of these two is unusual."""
        return any(
            self[name].value() not in (None, "", _USUAL[name]) for name in ("preset", "cues")
        )

    def full_clean(self) -> None:
        """Have the page scroll to the first error, which may be far down."""
        super().full_clean()
        if first := next((name for name in self.fields if name in self.errors), None):
            self.fields[first].widget.attrs["autofocus"] = True

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if self.is_fixed:
            return data
        super().clean()
        unnamed = "continuous" if self.instance._state.adding else self.initial["method"]
        self._apply(METHODS[data.get("method") or unnamed])
        for name in self._hidden_fields():
            self.errors.pop(name, None)
        if data.get("cues") == Cues.MARKERS:
            for name in _CODES:
                if not data.get(name) and name not in self.errors:
                    self.add_error(name, "A marker stream needs this. Join several with commas.")
            if both := set(data.get("target_codes", ())) & set(data.get("standard_codes", ())):
                raise ValidationError(f"The code {both.pop()} cannot be both target and standard.")
        cohort, invited = data.get("cohort") or self._cohort, data.get("condition")
        if (
            invited
            and "condition" in self.changed_data
            and invited not in conditions.names_in([cohort])
        ):
            self.add_error("condition", "Nobody in this cohort has that condition.")
        if not self.errors:
            self.instance.stored_protocol = self._protocol().model_dump(mode="json")
        return data

    def save(self, commit: bool = True) -> Session:
        """An edit writes only the form's own fields, since the session may be running."""
        session, edited = self.instance, (*series.SETTINGS, "starts_at")
        with transaction.atomic():
            if session._state.adding:
                session.save()
                session.hosts.add(self._user)
            else:
                session.save(update_fields=("title", "agenda") if self.is_fixed else edited)
            if "hosts" in self.changed_data and (hosts := self.cleaned_data["hosts"]):
                for week in filter(None, (session, series.upcoming(session))):
                    week.hosts.set(hosts)
            self.close_lobby_if_moved()
            if session.is_scheduled and "is_weekly" in self.fields:
                series.set_weekly(session, self.cleaned_data["is_weekly"], self.has_new_time)
            series.carry_over(session, {"title", "agenda"}.intersection(self.changed_data))
            self.remember_audience()
        return session

    def _apply(self, method: Method) -> None:
        """Set what the method decides. The page hides those fields, whatever they still hold."""
        data, session = self.cleaned_data, self.instance
        session.tones = method.tones
        every_min = data.get("check_every_min") if method.tones == Tones.CHECKS else None
        session.check_every_s = every_min and 60 * every_min
        if method.tones != Tones.CONTINUOUS:
            data |= {name: method.settings()[name] for name in ("mode", "cues")}
        if method.tones == Tones.NONE or method.has_pictures:
            data["preset"] = method.preset
        for name, usual in _USUAL.items():
            data[name] = data.get(name) or usual
        session.mode, session.cues = data["mode"], data["cues"]

    def _hidden_fields(self) -> Iterator[str]:
        """Name the fields that the page hides, as the stylesheet does. They are not used."""
        data, tones = self.cleaned_data, self.instance.tones
        if tones != Tones.CHECKS:
            yield "check_every_min"
        if tones != Tones.CONTINUOUS:
            yield from ("mode", "cues")
        if tones == Tones.NONE or self.instance.has_pictures:
            yield "preset"
        if data["preset"] != "custom":
            yield from (field.name for field in self.custom_fields)
        if data["cues"] != Cues.MARKERS:
            yield from _CODES

    def _protocol(self) -> schedule.Protocol:
        data = self.cleaned_data
        if data["preset"] != "custom":
            return schedule.preset(data["preset"])
        given = {f.name: data[f.name] for f in self.custom_fields if data[f.name] not in (None, [])}
        try:
            return schedule.Protocol(**given)
        except ProtocolInvalid as error:
            first = error.errors()[0]
            if first["loc"]:  # The form's own fields have checked everything else.
                raise ValidationError({"standards_hz": _PITCHES}) from None
            raise ValidationError(first["msg"].removeprefix("Value error, ")) from None


def offer_hosts(form: forms.BaseForm, venue: Venue) -> None:
    """Add the field `hosts`, if the cohort has more than one."""
    if (hosts := access.cohort_hosts(venue)).count() < 2:
        return
    is_talk = isinstance(venue, Session) and venue.event_id
    form.initial["hosts"] = venue.hosts.all() if is_talk else access.hosts_of(venue)
    form.fields["hosts"] = forms.ModelMultipleChoiceField(
        hosts.order_by("name", "email"),
        label="Who may run and change it",
        help_text="The event’s organisers always may."
        if is_talk
        else "Other hosts can only watch. Ticking nobody changes nothing.",
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )


def check_paces(own_min: int | None, asked: str = "I ask") -> list[tuple[int | str, str]]:
    """The API allows other paces than the page offers, and an edit must keep a session's own."""
    paces_min = sorted({3, 5, 10, own_min or 3})
    timed = [(n, f"Every {n} minutes, and when {asked}") for n in paces_min]
    return [("", f"Only when {asked}"), *timed]


def _settings_of(session: Session) -> dict[str, Any]:
    """Return the form's values for a session's settings."""
    # The pace of pictures is fixed, so it must not come back as a custom one for tones.
    protocol = _QUIET if session.has_pictures else session.protocol
    presets = {schedule.preset(name).name: name for name in ("quiet", "paper")}
    return {
        **{name: getattr(session, name) for name in ("title", "agenda")},
        "cues": Cues.BROWSER if session.has_pictures else session.cues,
        "cohort": session.cohort_id,
        **protocol.model_dump(exclude={"seed"}),
        "method": method_of(session),
        "mode": Mode.ATTEND if session.follows_speech else session.mode,
        "check_every_min": session.check_every_s and session.check_every_s // 60,
        "length_min": session.length_min,
        "preset": presets.get(protocol.name, "custom"),
        "standards_hz": ", ".join(f"{pitch_hz:g}" for pitch_hz in protocol.standards_hz),
        "target_codes": ", ".join(session.target_codes),
        "standard_codes": ", ".join(session.standard_codes),
    }
