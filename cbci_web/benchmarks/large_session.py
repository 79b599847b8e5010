"""Simulated sessions for benchmarks: one recorded in full, and one made large by copying."""

import math
from dataclasses import replace

from analytics import finished_sessions
from analytics.scores import epoch_files
from cbci_web.audiences import history, stage
from devices.bridge.source import FRAME_S
from participants.models import Cohort
from sessions.models import Mark, Recording, Session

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
    originals = list(Recording.objects.filter(attendance__session=session))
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
        calibration.pk, calibration.recording = None, recording
        calibration.save()
    return recording
