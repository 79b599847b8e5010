"""The forms that make and edit an event and its talks."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db import transaction

from participants.access import cohorts_of
from participants.models import User
from participants.stale_forms import StaleCheck
from sessions import lifecycle
from sessions.messaging import changes
from sessions.methods import METHODS
from sessions.models import NOT_OVER, Event, Session, State, Tones
from sessions.planning import advice, upkeep
from sessions.planning.method_form import method_label
from sessions.planning.session_form import SessionForm, check_pace_field, check_paces, offer_hosts
from sessions.planning.time_form import TimeForm
from sessions.planning.zones import zones

MOST_TALKS = 500
USUAL_CHECK_EVERY_MIN = 5
USUAL_LENGTH_MIN = 30
# Nobody can count a tone every second for a whole day.
EVENT_METHODS = tuple(key for key, method in METHODS.items() if method.tones != Tones.CONTINUOUS)


class EventForm(StaleCheck, forms.ModelForm[Event]):
    time_zone = forms.ChoiceField(
        label="Time zone of the programme",
        choices=zones,
        error_messages={"invalid_choice": "Give a time zone’s name, such as Europe/Berlin."},
    )
    method = forms.ChoiceField(
        label="How to measure attention",
        choices=[(key, method_label(key)) for key in EVENT_METHODS],
        widget=forms.RadioSelect,
    )
    check_every_min = check_pace_field()
    follows_clock = forms.BooleanField(
        label="Start and end the talks by the clock",
        help_text="Otherwise each speaker presses Start and End.",
        required=False,
    )

    class Meta:
        model = Event
        fields = ("title", "cohort", "time_zone", "method", "follows_clock")

    def __init__(self, user: User, data: Any = None, event: Event | None = None) -> None:
        every_min = USUAL_CHECK_EVERY_MIN if event is None else (event.check_every_s or 0) // 60
        initial = {"check_every_min": every_min or None, "method": event and event.method}
        super().__init__(data, instance=event, initial=initial)
        self.initial["method"] = initial["method"] or advice.BEST
        self._user, cohort = user, self.fields["cohort"]
        assert isinstance(cohort, forms.ModelChoiceField)
        cohort.queryset, cohort.empty_label = cohorts_of(user).filter(archived_at=None), None
        self.fields["check_every_min"].widget.choices = check_paces(every_min, "the speaker asks")
        if event:
            del self.fields["cohort"]
            offer_hosts(self, event)
            if _has_begun(event):  # People have calibrated for this way of measuring.
                del self.fields["method"]

    @transaction.atomic
    def save(self, commit: bool = True) -> Event:
        """The talks that are not over take on whatever was changed."""
        event, is_new = self.instance, self.instance._state.adding
        every_min = self.cleaned_data["check_every_min"]
        has_checks = METHODS[event.method].tones == Tones.CHECKS
        event.check_every_s = 60 * every_min if every_min and has_checks else None
        event.save()
        if is_new:
            event.hosts.add(self._user)
        elif "hosts" in self.changed_data and (hosts := self.cleaned_data["hosts"]):
            event.hosts.set(hosts)
        for talk in event.talks.filter(state__in=NOT_OVER):
            changed = {"check_every_s": event.check_every_s, "time_zone": event.time_zone}
            if "follows_clock" in self.changed_data:
                changed["follows_clock"] = event.follows_clock
            if "method" in self.changed_data:
                changed |= METHODS[event.method].settings()
            Session.objects.filter(pk=talk.pk).update(**changed)
            changes.session_changed(talk.pk)
        return event


def _has_begun(event: Event) -> bool:
    return event.talks.filter(attendances__isnull=False).exists()


class TalkForm(TimeForm):
    """Edits a talk, or with `new_talk` checks one that is to be added."""

    class Meta:
        model = Session
        fields = ("title", "speaker", "track", "agenda")
        widgets = SessionForm.Meta.widgets
        labels = SessionForm.Meta.labels | {
            "speaker": "Speaker (optional)",
            "track": "Track or room (optional)",
        }
        help_texts = SessionForm.Meta.help_texts | {"track": "Leave it empty for a plenary talk."}

    def __init__(self, data: Any, talk: Session, initial: dict[str, Any] | None = None) -> None:
        super().__init__(data, talk, {"length_min": talk.length_min, **(initial or {})})
        for name in ("when", "time_zone", "is_weekly"):
            self.fields.pop(name, None)
        self.is_fixed = "starts_at" not in self.fields
        if talk._state.adding:
            del self.fields["follows_clock"]
        else:
            offer_hosts(self, talk)

    def save(self, commit: bool = True) -> Session:
        talk = self.instance
        with transaction.atomic():
            talk.save(update_fields=[name for name in self.fields if name != "hosts"])
            if "hosts" in self.changed_data:
                talk.hosts.set(self.cleaned_data["hosts"])
            self.close_lobby_if_moved()
        return talk


def new_talk(event: Event, data: Any, initial: dict[str, Any] | None = None) -> TalkForm:
    shared = "cohort", "time_zone", "check_every_s", "follows_clock"
    talk = Session(
        event=event,
        state=State.SCHEDULED,
        length_min=USUAL_LENGTH_MIN,
        **{name: getattr(event, name) for name in shared},
        **METHODS[event.method].settings(),
    )
    return TalkForm(data, talk, initial)


def form_to_edit(user: User, data: Any, session: Session) -> SessionForm | TalkForm:
    return TalkForm(data, session) if session.event_id else SessionForm(user, data, session)


@transaction.atomic
def add_talks(event: Event, talks: Sequence[Session]) -> None:
    """Store the talks that `new_talk` has checked, and open the lobbies that are due."""
    Event.objects.select_for_update().get(pk=event.pk)
    if event.talks.count() + len(talks) > MOST_TALKS:
        raise ValidationError(f"An event holds at most {MOST_TALKS} talks.")
    for talk in Session.objects.bulk_create(talks):
        if upkeep.is_due(talk):
            lifecycle.open_lobby(talk)
    changes.programme_changed(event.pk)
