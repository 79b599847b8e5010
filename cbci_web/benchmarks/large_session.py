"""Simulated sessions for benchmarks: one recorded in full, and one made large by copying rows."""

import math
from typing import Any

from django.db import connection, transaction
from django.db.models import F, Max, QuerySet, Value

from analytics import finished_sessions
from analytics.models import Epoch
from cbci_web.audiences import history, stage
from devices.bridge.source import FRAME_S
from participants.models import Cohort
from sessions.models import Attendance, Block, Event, Mark, Session

_ORIGINAL_PEOPLE = 10
_LONGEST_ORIGINAL_MINUTES = 5


def recorded(cohort: Cohort, people: int, minutes: int, frame_s: float = FRAME_S) -> Session:
    """With raw EEG in frames and chunks of the size that a live session stores."""
    seats = [stage.new_seat(cohort, "Simulated person", "Simulated EEG") for _ in range(people)]
    agenda = [
        history.ScriptedItem("Talk", 30 * minutes, 0.9),
        history.ScriptedItem("Tables", 30 * minutes, 0.3),
    ]
    participants = [seat.participant for seat in seats]
    return history.write_session(cohort, participants, "Benchmark", agenda, frame_s=frame_s)


def copied(cohort: Cohort, people: int, minutes: int) -> Session:
    """Every event, epoch and estimate of a session this large. The copies have no chunk files."""
    original_minutes = min(minutes, _LONGEST_ORIGINAL_MINUTES)
    session = recorded(cohort, _ORIGINAL_PEOPLE, original_minutes, frame_s=1.0)
    originals = list(session.attendances.all())
    for number in range(people - len(originals)):
        _copy_person(originals[number % len(originals)])
    meeting = session.events.filter(block=Block.MEETING)
    session.estimates.all().delete()
    finished_sessions.conclude(session)

    probes = meeting.aggregate(last=Max("probe"))["last"] + 1
    length_s, rounds = 60 * original_minutes, math.ceil(minutes / original_minutes)
    marks = list(session.marks.filter(kind=Mark.Kind.AGENDA))
    for done in range(1, rounds):
        later = {"onset_s": F("onset_s") + done * length_s, "probe": F("probe") + done * probes}
        _copy_events(meeting.filter(probe__lt=probes), **later)
        _copy(session.estimates.filter(probe__lt=probes), id=None, **later)
        for mark in marks:
            session.marks.create(kind=mark.kind, label=mark.label, at_s=mark.at_s + done * length_s)
    session.ended_s = (session.started_s or 0) + rounds * length_s
    session.save()
    return session


def _copy_person(original: Attendance) -> None:
    assert original.recording is not None
    headset, session = original.recording, original.session
    seat = stage.new_seat(session.cohort, "Simulated person", "Simulated EEG")
    recording = finished_sessions.add_headset(
        finished_sessions.seat(session, seat.participant),
        model=headset.model,
        channels=headset.channels,
        rate_hz=headset.rate_hz,
        is_simulated=True,
    )
    owner = Value(recording.pk)
    _copy(headset.calibrations.filter(pk=original.calibration_id or 0), id=None, recording_id=owner)
    _copy_events(headset.events.all(), recording_id=owner)


@transaction.atomic
def _copy_events(events: QuerySet[Event], **changed: Any) -> None:
    first, last = events.earliest("pk").pk, Event.objects.latest("pk").pk
    step = last + 1 - first
    _copy(Epoch.objects.filter(event__in=events), event_id=F("event_id") + step)
    _copy(events, id=F("id") + step, **changed)


def _copy(rows: QuerySet[Any], **changed: Any) -> None:
    """Insert `rows` again without reading them. A column changed to None takes its default."""
    meta, quote = rows.model._meta, connection.ops.quote_name
    values = {field.column: changed.get(field.column, field.attname) for field in meta.fields}
    values = {column: value for column, value in values.items() if value is not None}
    select, parameters = rows.order_by().values_list(*values.values()).query.sql_with_params()
    columns = ", ".join(map(quote, values))
    with connection.cursor() as cursor:
        cursor.execute(f"INSERT INTO {quote(meta.db_table)} ({columns}) {select}", parameters)
