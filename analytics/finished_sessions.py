"""Writes a session that is already over straight to storage, with no socket and no worker.

Imports, the demo's history and the benchmarks all do it here, with the live path's own scoring.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from django.db.models import Max

from analytics.models import EpochFile
from analytics.science.shard import scoring
from analytics.science.shard.epoch import Epoch
from analytics.science.shard.person import Model, Person, Seat
from analytics.science.speech.steps import steps_between
from analytics.scores import calibrations, epoch_files, keeping
from analytics.scores.keeping import Keeping
from analytics.speech import steps as speech_steps
from analytics.speech import stored_eeg
from analytics.tones import calibration_fit, deliveries, refinement, waveforms
from analytics.tones.estimator import Estimator
from devices.blocks import CALIBRATION, Block
from devices.protocol import SampleFrame
from devices.stretch import Stretch
from participants.models import Cohort, Participant
from sessions.calibration import filing, steps
from sessions.ingest import chunks
from sessions.models import Attendance, Recording, Session, State, Step
from sessions.speech import loudness

_MOST_VALUES_PER_CHUNK = 250_000
_MOST_FRAMES_PER_CHUNK = 100
_EPOCHS_PER_FILE = 600
_PROBES_AT_ONCE = 120
# Writing the chunks takes about this part of the time for one stretch of EEG.
_WRITING_PART = 0.3


def create(cohort: Cohort, started_s: float, ended_s: float, **about: Any) -> Session:
    """Make the session. It is settled from the start, so that the live workers leave it alone."""
    return cohort.sessions.create(
        state=State.ENDED, settled=True, started_s=started_s, ended_s=ended_s, **about
    )


def seat(session: Session, participant: Participant) -> Attendance:
    """Add one person to the session."""
    return session.attendances.create(
        participant=participant, has_left=True, cued_by_bridge=True, step=Step.LISTENING
    )


def add_headset(attendance: Attendance, **headset: Any) -> Recording:
    """Give a person their recording. `headset` holds its fields."""
    attendance.recording = recording = attendance.recordings.create(**headset)
    attendance.save(update_fields=["recording"])
    return recording


def add_eeg(
    recording: Recording,
    frames: Sequence[SampleFrame],
    events: Sequence[Epoch],
    progress: Callable[[float], None] = lambda done: None,
) -> None:
    """Store and score a stretch of one person's EEG, and keep what their consent allows.

    The events are unscored and in order of time. Those of a calibration are fitted before those of
    the meeting are scored. `progress` gets the part that is done, from 0 to 1.
    """
    attendance = recording.attendance
    (rule,) = keeping.of([attendance.participant_id]).values()
    if rule.raw_from_s < math.inf:
        for written in _write_chunks(recording, frames):
            progress(_WRITING_PART * written)
    recording.stored_until_s = frames[-1].end_s
    recording.save(update_fields=["stored_until_s"])

    person = Person(recording.montage)
    person.eeg = Stretch(recording.montage, frames)
    person.resume(epoch_files.latest([recording]).get(recording.pk, ()))
    calibration = [event for event in events if event.block != Block.MEETING]
    done = 0
    for part in (calibration, events[len(calibration) :]):
        for event in part:
            person.add_event(event)
        for count in _score_pending(recording, person, rule):
            done += count
            progress(_WRITING_PART + (1 - _WRITING_PART) * done / len(events))
        if part and part is calibration:
            request = steps.request_fit(recording.pk, part[-1].onset_s)
            calibration_fit.conclude(request, calibration_fit.fitted(request))
            request.delete()
            attendance.refresh_from_db(fields=["calibration"])


def conclude(session: Session, progress: Callable[[float], None] = lambda done: None) -> None:
    """Work out the group's estimates, once everyone's EEG has been added."""
    files = EpochFile.objects.filter(recording__attendance__session=session)
    count = files.aggregate(last=Max("last_probe", default=-1))["last"] + 1
    estimator = Estimator(session)
    for first in range(0, count, _PROBES_AT_ONCE):
        stored = deliveries.stored(session, first, first + _PROBES_AT_ONCE - 1)
        for probe in sorted(stored):
            progress(probe / count)
            estimator.estimate(probe, stored[probe])
    waveforms.make(session, session.estimates.all())
    calibration_fit.drop_samples(session)
    filing.file_away(session)


def follow_speech(
    session: Session,
    sources: loudness.Series,
    progress: Callable[[float], None] = lambda done: None,
) -> None:
    """Store the talk's loudness and work out the group's levels, once everyone's EEG is added.

    Every source begins at the session's start. Values that lie beyond everyone's EEG are not kept.
    """
    recordings = list(Recording.objects.filter(attendance__session=session))
    started_s = session.started_s or 0
    # Times of this size are only exact to a microsecond or so.
    eeg_s = max(recording.stored_until_s for recording in recordings) - started_s + 0.001
    kept = {name: values[: int(eeg_s * loudness.RATE_HZ)] for name, values in sources.items()}
    loudness.append_all(session.pk, loudness.number_at(started_s), kept)
    count = len(steps_between(0, max(map(len, kept.values())) / loudness.RATE_HZ))
    settings = speech_steps.settings_of(session)
    following = stored_eeg.follow(session, recordings, count, settings, progress)
    speech_steps.keep_whole(session, following)


def _write_chunks(recording: Recording, frames: Sequence[SampleFrame]) -> Iterator[float]:
    size = min(max(1, _MOST_VALUES_PER_CHUNK // frames[0].samples.size), _MOST_FRAMES_PER_CHUNK)
    for at in range(0, len(frames), size):
        chunks.write(recording, frames[at : at + size]).save()
        yield at / len(frames)


def _score_pending(recording: Recording, person: Person, rule: Keeping) -> Iterator[int]:
    """Score, learn and store as a replay's shard does. Yield how many events each turn scored."""
    attendance = recording.attendance
    learns = attendance.session.refines_models
    while True:
        scorer = calibrations.scorers([pk := attendance.calibration_id]).get(pk)
        after_s = attendance.learned_until_s if learns else math.inf
        person.take_seat(Seat(Model(pk, scorer), {}, attendance.learned_targets, after_s, learns))
        if block := person.whole_block():
            refinement.store(attendance, block, refinement.refit_model(attendance, block))
            continue
        if not (waiting := len(person.pending)):
            return
        scoring.score_due([person])
        if not person.pending or len(person.scored) >= _EPOCHS_PER_FILE:
            kept = rule.kept(person.scored, lambda epoch: epoch.block in CALIBRATION)
            epoch_files.write(recording, kept).save()
            person.scored = []
        yield waiting - len(person.pending)
