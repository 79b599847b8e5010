"""Writes a session that is already over straight to storage, with no socket and no worker.

Imports, the demo's history and the benchmarks all do it here, with the live path's own scoring.
"""

from collections.abc import Callable, Iterator, Sequence, Set
from typing import Any

from django.db import transaction

from analytics.models import Epoch
from analytics.science.speech import steps_between
from analytics.scores.measure import DueEvents
from analytics.speech import steps as speech_steps
from analytics.speech import stored_eeg
from analytics.tones import calibration_fit, refinement, tone_rows
from analytics.tones.estimator import Estimator
from analytics.tones.refinement import Heard
from devices.protocol import SampleFrame
from participants import consent
from participants.models import Cohort, Participant, Purpose
from participants.prepared import insert
from sessions import chunks
from sessions.models import Attendance, Block, Event, Recording, Session, State, Step
from sessions.models.event_rows import PendingEvent
from sessions.raw import Stretch
from sessions.speech import loudness

_MOST_VALUES_PER_CHUNK = 250_000
_MOST_FRAMES_PER_CHUNK = 100
_EVENTS_AT_ONCE = 200
_PROBES_AT_ONCE = 10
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
    events: Sequence[Event],
    progress: Callable[[float], None] = lambda done: None,
) -> None:
    """Store and score a stretch of one person's EEG, and keep what their consent allows.

    The events are unsaved and in order of time. Those of a calibration are fitted before those of
    the meeting are scored. `progress` gets the part that is done, from 0 to 1.
    """
    attendance = recording.attendance
    purposes = consent.allowed(attendance.participant_id)
    if Purpose.KEEP_RAW in purposes:
        for done in _write_chunks(recording, frames):
            progress(_WRITING_PART * done)
    recording.stored_until_s = frames[-1].end_s
    recording.save(update_fields=["stored_until_s"])

    block: list[Heard] = []
    stretch, scored = Stretch(recording, frames), 0
    calibration = [event for event in events if event.block != Block.MEETING]
    for part in (calibration, events[len(calibration) :]):
        at = 0
        while batch := part[at : at + _EVENTS_AT_ONCE]:
            if attendance.session.refines_models:
                batch = _within_block(batch, _to_go(attendance, block))
                block += _score(recording, batch, stretch, purposes)
            else:
                _score(recording, batch, stretch, purposes)
            if not _to_go(attendance, block):
                refinement.store(attendance, block, refinement.work_out(attendance, block))
                block = []
            at, scored = at + len(batch), scored + len(batch)
            progress(_WRITING_PART + (1 - _WRITING_PART) * scored / len(events))
        if part and part is calibration:
            cue = recording.add_calibration_cue(part[-1].onset_s)
            calibration_fit.conclude(cue, calibration_fit.fitted(cue))
            attendance.refresh_from_db(fields=["calibration"])


def conclude(session: Session, progress: Callable[[float], None] = lambda done: None) -> None:
    """Work out the group's estimates, once everyone's EEG has been added."""
    targets = session.events.filter(is_target=True, probe__isnull=False)
    probes = sorted({probe or 0 for probe in targets.values_list("probe", flat=True).distinct()})
    estimator = Estimator(session)
    for at in range(0, len(probes), _PROBES_AT_ONCE):
        progress(at / len(probes))
        with transaction.atomic():
            for probe in probes[at : at + _PROBES_AT_ONCE]:
                estimator.estimate(probe)
    calibration_fit.drop_samples(session)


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
        chunks.write(recording, str(frames[at].first_sample), frames[at : at + size]).save()
        yield at / len(frames)


def _to_go(attendance: Attendance, block: Sequence[Heard]) -> int:
    """Return how many more targets would complete the block."""
    heard = sum(tone.is_target for tone in block)
    return refinement.block_targets(attendance.learned_targets) - heard


def _within_block(events: Sequence[Event], targets: int) -> Sequence[Event]:
    """Cut the events off after this many of the meeting's targets."""
    ends = [i + 1 for i, e in enumerate(events) if e.is_target and e.block == Block.MEETING]
    return events[: ends[targets - 1]] if len(ends) >= targets else events


@transaction.atomic
def _score(
    recording: Recording, events: Sequence[Event], stretch: Stretch, purposes: Set[Purpose]
) -> list[Heard]:
    for event in events:
        event.is_pending = False
    Event.objects.bulk_create(events)
    due = DueEvents(recording, list(map(PendingEvent.of, events)), stretch, purposes)
    rows, heard = tone_rows.score([due], {recording.pk: recording.attendance.calibration_id})
    insert(Epoch, rows)
    return heard.get(recording.pk, [])
