"""Events and their talks."""

from datetime import timedelta

from django.utils import timezone

from sessions import lifecycle
from sessions.methods import METHODS
from tests.support.live import add_estimate, make_session


def make_event(cohort, **fields):
    usual = {"title": "Autumn conference", "time_zone": "Europe/Berlin", "method": "checks"}
    return cohort.events.create(**usual | fields)


def make_talk(event, track="A", in_min=0, state="lobby", **fields):
    now = timezone.now().replace(second=0, microsecond=0)
    talk = make_session(
        event.cohort,
        event=event,
        track=track,
        starts_at=now + timedelta(minutes=in_min),
        time_zone=event.time_zone,
        state="lobby" if state == "running" else state,
        **METHODS[event.method].settings() | {"title": f"{track} at {in_min}"} | fields,
    )
    if state == "running":
        lifecycle.start(talk)
    return talk


def add_checks(talk, shares, reach=0.1):
    """Give a talk that has started one finished check for each share."""
    talk.refresh_from_db()
    for number, share in enumerate(shares):
        cue_s = talk.started_s + number / 10
        talk.checks.create(cue_s=cue_s, end_s=cue_s + 0.05, first_probe=number, probes=1)
        add_estimate(talk, number / 10, share, people=20, reach=reach)
