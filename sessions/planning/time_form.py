"""The part of a session's form that says when it takes place."""

from datetime import timedelta
from typing import Any
from zoneinfo import ZoneInfo

from django import forms
from django.conf import settings
from django.utils import timezone

from participants.stale_forms import StaleCheck
from sessions import lifecycle, series
from sessions.models import Session, State
from sessions.planning import weeks
from sessions.planning.zones import zones

LENGTH_MIN = (5, 720)
FURTHEST = timedelta(days=730)
# Somebody who picks the present minute needs a moment to send the form.
_GRACE = timedelta(minutes=5)
_FIELDS = ("when", "starts_at", "time_zone", "length_min", "follows_clock", "is_weekly")


class TimeForm(StaleCheck, forms.ModelForm[Session]):
    """A session with a time is scheduled. One without opens its lobby at once."""

    when = forms.ChoiceField(
        choices={"now": "Now", "later": "At a set time"},
        initial="now",
        required=False,
        widget=forms.RadioSelect,
    )
    starts_at = forms.DateTimeField(
        label="Date and time",
        required=False,
        widget=forms.DateTimeInput({"type": "datetime-local"}, "%Y-%m-%dT%H:%M"),
    )
    time_zone = forms.ChoiceField(
        choices=zones,
        required=False,
        error_messages={"invalid_choice": "Give a time zone’s name, such as Europe/Berlin."},
    )
    length_min = forms.IntegerField(
        label="Length (minutes)",
        initial=60,
        min_value=LENGTH_MIN[0],
        max_value=LENGTH_MIN[1],
        required=False,
    )
    follows_clock = forms.BooleanField(label="Start and end by the clock", required=False)
    is_weekly = forms.BooleanField(label="Repeat every week, under one link", required=False)

    def __init__(self, data: Any, instance: Session | None, initial: dict[str, Any]) -> None:
        super().__init__(data, instance=instance, initial=initial)
        self.initial["time_zone"] = self.instance.time_zone or settings.TIME_ZONE
        self.initial["follows_clock"] = self.instance.follows_clock
        self.was_lobby = instance is not None and instance.state == State.LOBBY
        if instance and not lifecycle.is_untouched(instance):
            for name in _FIELDS:
                del self.fields[name]
        elif instance and instance.starts_at:
            local = instance.starts_at.astimezone(ZoneInfo(self.initial["time_zone"]))
            self.initial["starts_at"] = local.replace(tzinfo=None, second=0, microsecond=0)
            self.initial["is_weekly"] = instance.repeats
            del self.fields["when"]
            if instance.series_id and self.was_lobby:  # The next week exists, and holds these.
                del self.fields["is_weekly"], self.fields["time_zone"]

    @property
    def has_new_time(self) -> bool:
        return not {"starts_at", "time_zone"}.isdisjoint(self.changed_data)

    def full_clean(self) -> None:
        """Read a time that has no offset in the zone that comes with it."""
        zone = self.data.get("time_zone") or self.instance.time_zone
        with timezone.override(zone if zone in zones() else settings.TIME_ZONE):
            super().full_clean()

    def clean(self) -> dict[str, Any]:
        data, session = self.cleaned_data, self.instance
        if "starts_at" not in self.fields:
            return data
        if data.get("when") == "now":
            for name in _FIELDS:  # The page hides them, whatever they still hold.
                self.errors.pop(name, None)
            return data
        session.length_min = data.get("length_min") or session.length_min
        if "follows_clock" in self.fields:
            session.follows_clock = bool(data.get("follows_clock"))
        if self.was_lobby and not (self.has_new_time and self.data.get("starts_at")):
            return data
        if starts_at := data.get("starts_at"):
            if starts_at < timezone.now() - _GRACE:
                self.add_error("starts_at", "That time is in the past.")
            elif starts_at > timezone.now() + FURTHEST:
                self.add_error("starts_at", "A session can be planned at most two years ahead.")
            elif self.was_lobby and session.week:
                weeks.require_near(starts_at, series.usual_start(session, session.week))
            session.state, session.starts_at = State.SCHEDULED, starts_at
            session.time_zone = data.get("time_zone") or session.time_zone or settings.TIME_ZONE
        elif "starts_at" not in self.errors and (
            data.get("when") or data.get("is_weekly") or session.is_scheduled
        ):
            self.add_error("starts_at", "Give the date and the time at which it starts.")
        return data

    def close_lobby_if_moved(self) -> None:
        """Schedule it again for its new time, unless someone has come just now."""
        session = self.instance
        if not (self.was_lobby and session.is_scheduled):
            return
        empty = Session.objects.filter(pk=session.pk, state=State.LOBBY, attendances=None)
        if not empty.update(state=State.SCHEDULED):
            session.refresh_from_db(fields=["state"])
        if session.series_id and session.week:
            series.note_change(session, session.week, session.starts_at)
