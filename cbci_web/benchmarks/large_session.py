"""Simulated sessions for benchmarks: one recorded in full, and one made large by copying."""

import math
from copy import copy
from dataclasses import replace
from typing import Any
from uuid import uuid4

from django.db import transaction
from django.db.models import QuerySet

from analytics import finished_sessions
from analytics.models import Estimate
from analytics.science.p300 import learning
from analytics.scores import epoch_files
from analytics.words import captions
from analytics.words.caption_file import Caption
from cbci_web.audiences import history, stage
from devices.bridge.source import FRAME_S
from participants.models import Cohort
from sessions.calibration import filing
from sessions.ingest import chunks, raw
from sessions.models import Chunk, HistoryEntry, Mark, Recording, Session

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
    originals = list(_recordings(session))
    epochs = [epoch_files.of_recording(recording, with_waves=True) for recording in originals]
    probes = 1 + max(epoch.probe or 0 for epoch in epochs[0])
    length_s, rounds = 60 * original_minutes, math.ceil(minutes / original_minutes)
    for number in range(max(people, len(originals))):
        recording, own = originals[number % len(originals)], epochs[number % len(originals)]
        if number >= len(originals):
            recording = _copy_person(recording)
            epoch_files.write(recording, own).save()
        for done in range(1, rounds):
            later = [
                replace(e, onset_s=e.onset_s + done * length_s, probe=e.probe + done * probes)
                for e in own
                if e.probe is not None
            ]
            epoch_files.write(recording, later).save()
    for mark in list(session.marks.filter(kind=Mark.Kind.AGENDA)):
        for done in range(1, rounds):
            session.marks.create(kind=mark.kind, label=mark.label, at_s=mark.at_s + done * length_s)
    session.ended_s = (session.started_s or 0) + rounds * length_s
    session.save()
    session.estimates.all().delete()
    finished_sessions.conclude(session)
    return session


def captioned(cohort: Cohort, people: int, minutes: int) -> Session:
    """Return the same, with 2,000 captions in two hours."""
    session, each_s = copied(cohort, people, minutes), 3.6
    spoken = [
        Caption(
            n * each_s, (n + 1) * each_s, f"This is simulated sentence {n} of a long talk.", "A"
        )
        for n in range(round(60 * minutes / each_s))
    ]
    captions.keep(session, spoken, None, offset_s=0)
    return session


def add_models(session: Session) -> None:
    """Give everyone a model for each block of a meeting this long, and file them away."""
    blocks = sum(map(learning.is_block_end, range(1, session.estimates.count() + 1)))
    for attendance in session.attendances.exclude(calibration=None):
        for _ in range(blocks - attendance.recordings.get().calibrations.count() + 1):
            _saved_copy(attendance.calibration)
    filing.file_away(session)


def lengthen_eeg(recording: Recording, minutes: int) -> None:
    """Repeat one person's raw EEG until it is this long."""
    frames = list(raw.stored_frames(recording))
    length_s = frames[-1].end_s - frames[0].start_s
    for done in range(1, round(60 * minutes / length_s)):
        later = [replace(frame, start_s=frame.start_s + done * length_s) for frame in frames]
        chunks.write(recording, later).save()


@transaction.atomic
def repeat(session: Session) -> None:
    """Store the rows of the same meeting again, with the same people. They name no new files."""
    again = _saved_copy(session, id=uuid4())
    Estimate.objects.bulk_create(_copy(row, session=again) for row in session.estimates.all())
    chunk_rows = max((own.chunks.all() for own in _recordings(session)), key=len)
    for original in _recordings(session):
        seat = finished_sessions.seat(again, original.attendance.participant)
        new = _saved_copy(original, id=uuid4(), attendance=seat)
        named = (
            _copy(row, recording=new, name=f"{row.name}{new.pk.hex[:8]}") for row in chunk_rows
        )
        Chunk.objects.bulk_create(named)
        for rows in (original.calibrations, original.epoch_files):
            rows.model.objects.bulk_create(_copy(row, recording=new) for row in rows.all())
        entries = original.history.all()
        HistoryEntry.objects.bulk_create(_copy(e, recording=new, calibration=None) for e in entries)


def _recordings(session: Session) -> QuerySet[Recording]:
    return Recording.objects.filter(attendance__session=session)


def _copy(row: Any, **changes: Any) -> Any:
    twin = copy(row)
    for name, value in {"pk": None, **changes}.items():
        setattr(twin, name, value)
    return twin


def _saved_copy(row: Any, **changes: Any) -> Any:
    (twin := _copy(row, **changes)).save(force_insert=True)
    return twin


def _copy_person(original: Recording) -> Recording:
    session = original.attendance.session
    seat = stage.new_seat(session.cohort, "Simulated person", "Simulated EEG")
    recording = finished_sessions.add_headset(
        finished_sessions.seat(session, seat.participant),
        model=original.model,
        channels=original.channels,
        rate_hz=original.rate_hz,
        is_simulated=True,
    )
    if calibration := original.attendance.calibration:
        recording.attendance.calibration = _saved_copy(calibration, recording=recording)
        recording.attendance.save()
    for entry in original.history.all():
        _saved_copy(entry, recording=recording, calibration=None)
    return recording
