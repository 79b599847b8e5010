"""Finished simulated sessions, written straight to storage, with no socket and no worker."""

import math
import random
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import takewhile

import numpy as np
from django.db import transaction

from analytics.live import pipeline
from analytics.live.snapshot import true_share
from analytics.models import Epoch
from analytics.science.p300.calibration import calibrate
from analytics.scores import pending
from analytics.scores.batches import Tone
from analytics.tones import calibration_fit, fusion
from cbci_web.audiences.stage import PROTOCOL, PROVENANCE, SEED
from devices.bridge.simulator import SimulatedPerson, audience
from devices.protocol import SampleFrame
from participants import consent
from participants.models import Cohort, Participant, Purpose
from sessions import chunks, raw, schedule, steps
from sessions.models import Block, Event, Mark, Mode, Origin, Recording, Session, State, Step

_DAY_S = 86400
_REST_S = 3.0
_FRAMES_PER_CHUNK = 100
# The share takes this long to move from one agenda item's level to the next.
_RAMP_S = 8.0


@dataclass(frozen=True)
class ScriptedItem:
    """An agenda item, during which `share` of the audience gives a P300."""

    label: str
    length_s: float
    share: float


_DEMO = [
    (
        "Product launch",
        Mode.ATTEND,
        [
            ScriptedItem("Opening story", 70, 0.95),
            ScriptedItem("Live demonstration", 90, 0.9),
            ScriptedItem("Pricing", 70, 0.5),
            ScriptedItem("Questions", 70, 0.85),
        ],
    ),
    (
        "Compliance briefing",
        Mode.ATTEND,
        [
            ScriptedItem("Why it matters", 60, 0.75),
            ScriptedItem("The policy, line by line", 110, 0.2),
            ScriptedItem("A case study", 70, 0.55),
            ScriptedItem("Forms to fill in", 60, 0.1),
        ],
    ),
    (
        "Trailer screening",
        Mode.DUAL_TASK,
        [
            ScriptedItem("Titles", 60, 0.9),
            ScriptedItem("The chase", 80, 0.15),
            ScriptedItem("Dialogue", 80, 0.65),
            ScriptedItem("Finale", 80, 0.25),
        ],
    ),
]


def add_finished_sessions(cohort: Cohort, participants: Sequence[Participant]) -> list[Session]:
    """The demo's past: three contrasting sessions of the same people, a day apart."""
    return [
        write_session(cohort, participants, title, agenda, mode=mode, days_ago=len(_DEMO) - number)
        for number, (title, mode, agenda) in enumerate(_DEMO)
    ]


def write_session(
    cohort: Cohort,
    participants: Sequence[Participant],
    title: str,
    agenda: Sequence[ScriptedItem],
    *,
    mode: Mode = Mode.ATTEND,
    days_ago: int = 0,
    has_ignore_block: bool = True,
    frame_s: float = 1.0,
) -> Session:
    """Each participant gets a simulated headset, and keeps only what their consent allows.

    Frames longer than a bridge's hold the same EEG, and are quicker to write.
    """
    script = _script(agenda)
    ended_s = float(int(time.time() - days_ago * _DAY_S))
    started_s = ended_s - script[-1][0]
    session = cohort.sessions.create(
        title=title,
        mode=mode,
        origin=Origin.SIMULATED,
        provenance=PROVENANCE,
        has_simulated_eeg=True,
        true_shares=script,
        stored_protocol=PROTOCOL.model_dump(mode="json"),
        agenda="\n".join(item.label for item in agenda),
        state=State.ENDED,
        started_s=started_s,
        ended_s=ended_s,
        settled=True,  # Or the workers would take it for theirs.
    )
    session.created_at = datetime.fromtimestamp(started_s, UTC)
    session.save(update_fields=["created_at"])
    for number, item in enumerate(agenda):
        at_s = started_s + sum(earlier.length_s for earlier in agenda[:number])
        session.marks.create(kind=Mark.Kind.AGENDA, label=item.label, at_s=at_s)

    thresholds = [(rank + 0.5) / len(participants) for rank in range(len(participants))]
    random.Random(SEED).shuffle(thresholds)
    people = audience(len(participants), SEED)
    for participant, person, threshold in zip(participants, people, thresholds, strict=True):
        person.render(0, 1 + 997 * days_ago)  # The same head, with other noise on another day.
        _seat(session, participant, person, threshold, has_ignore_block, frame_s)
    fusion.fuse_due(session)
    pipeline.drop_calibration_samples(session)
    return session


def _script(agenda: Sequence[ScriptedItem]) -> list[list[float]]:
    script: list[list[float]] = []
    at_s = 0.0
    for item in agenda:
        ramp_s = min(_RAMP_S, item.length_s / 2) if script else 0.0
        script += [[at_s + ramp_s, item.share], [at_s + item.length_s, item.share]]
        at_s += item.length_s
    return script


def _seat(
    session: Session,
    participant: Participant,
    person: SimulatedPerson,
    threshold: float,
    has_ignore_block: bool,
    frame_s: float,
) -> None:
    purposes = {purpose for purpose in Purpose if consent.allows(participant.pk, purpose)}
    if Purpose.LIVE not in purposes:
        return
    headset = person.headset
    attendance = session.attendances.create(
        participant=participant, has_left=True, cued_by_bridge=True, step=Step.LISTENING
    )
    recording = attendance.recordings.create(
        model=headset.model,
        channels=list(headset.channels),
        rate_hz=headset.rate_hz,
        is_simulated=True,
        stored_until_s=session.ended_s or 0,
    )
    events = list(_listen(session, recording, person, threshold, has_ignore_block))
    frames = list(_frames(person, events[0].onset_s - _REST_S, recording.stored_until_s, frame_s))
    onsets_s = [event.onset_s for event in events]
    stretch = raw.Stretch(recording, frames)
    epochs = pending.cut(stretch, recording.rate_hz, onsets_s)
    blocks = np.array([event.block for event in events])
    is_target = np.array([event.is_target for event in events])
    calibration = calibrate(
        epochs.take(blocks == Block.ATTEND),
        is_target[blocks == Block.ATTEND],
        headset.channels,
        epochs.take((blocks == Block.IGNORE) & is_target) if has_ignore_block else None,
    )
    with transaction.atomic():
        attendance.recording = recording
        attendance.calibration = calibration_fit.keep(recording, calibration)
        attendance.save()
        Event.objects.bulk_create(events)
        tones = [Tone(event, recording, stretch, attendance.calibration.pk) for event in events]
        Epoch.objects.bulk_create(pending.epochs_of(tones, {}, {recording: purposes}))
    if Purpose.KEEP_RAW in purposes:
        for first in range(0, len(frames), _FRAMES_PER_CHUNK):
            chunks.write(recording, str(first), frames[first : first + _FRAMES_PER_CHUNK]).save()


def _listen(
    session: Session,
    recording: Recording,
    person: SimulatedPerson,
    threshold: float,
    has_ignore_block: bool,
) -> Iterator[Event]:
    """Play the calibration and the meeting to a person, and give the events, in order of time."""
    started_s, length_s = session.started_s or 0, session.duration_s or 0
    ignored = steps.IGNORED_TARGETS if has_ignore_block else 0
    targets = ignored + steps.CHECKPOINTS[-1]
    tones = schedule.tones(PROTOCOL.for_calibration(SEED))
    before = list(takewhile(lambda tone: tone.probe < targets, tones))
    since_s = started_s - before[-1].offset_s - _REST_S
    heard = [(since_s, Block.IGNORE if t.probe < ignored else Block.ATTEND, t) for t in before]
    meeting = schedule.tones_between(PROTOCOL, 0, length_s - _REST_S)
    for from_s, block, tone in [*heard, *((started_s, Block.MEETING, t) for t in meeting)]:
        in_meeting = block == Block.MEETING
        attends = block == Block.ATTEND or (
            in_meeting and true_share(session.true_shares, tone.offset_s) > threshold
        )
        person.hear(from_s + tone.offset_s, tone.pitch_hz, tone.is_target and attends)
        yield Event(
            session=session,
            recording=recording,
            onset_s=from_s + tone.offset_s,
            block=block,
            code=tone.code,
            is_target=tone.is_target,
            probe=tone.probe if in_meeting else None,
            is_pending=False,
        )


def _frames(
    person: SimulatedPerson, from_s: float, to_s: float, frame_s: float
) -> Iterator[SampleFrame]:
    rate_hz = person.headset.rate_hz
    size = round(frame_s * rate_hz)
    count = math.ceil((to_s - from_s) * rate_hz / size)
    samples = person.render(from_s, count * size)
    for number in range(count):
        first = number * size
        stamps_s = from_s + np.arange(first, first + size) / rate_hz
        yield SampleFrame(
            number=number,
            first_sample=first,
            start_s=float(stamps_s[0]),
            period_s=1 / rate_hz,
            samples=samples[first : first + size],
            stamps_s=stamps_s,
        )
