"""Simulates sessions that are already over, such as the demo's past."""

import math
import random
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import takewhile
from typing import Any

import numpy as np

from analytics import finished_sessions
from analytics.figures.history import true_share
from analytics.science.shard.epoch import Epoch
from analytics.science.speech.recordings import WholeEeg, follow
from analytics.speech import steps as speech_steps
from cbci_web.audiences import talker
from cbci_web.audiences.stage import PROTOCOL, PROVENANCE, SEED
from devices.blocks import Block
from devices.bridge.simulator import SimulatedPerson, audience
from devices.protocol import SampleFrame
from participants import consent
from participants.models import Cohort, Participant, Purpose
from sessions import schedule
from sessions.calibration import steps
from sessions.models import Mark, Mode, Origin, Recording, Session, Tones
from sessions.speech import loudness
from sessions.tones import checks

_DAY_S = 86400
_REST_S = 3.0
# The share takes this long to move from one agenda item's level to the next.
_RAMP_S = 8.0


@dataclass(frozen=True)
class ScriptedItem:
    """An agenda item, during which `share` of the audience pays attention."""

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
    (
        "Guest lecture",
        Mode.SPEECH,
        [
            ScriptedItem("Introduction", 160, 0.8),
            ScriptedItem("A story from the field", 80, 1.0),
            ScriptedItem("The method in detail", 90, 0.2),
            ScriptedItem("What comes next", 70, 0.75),
        ],
    ),
]


def add_finished_sessions(cohort: Cohort, participants: Sequence[Participant]) -> list[Session]:
    """The demo's past: four contrasting sessions of the same people, a day apart."""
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
    days_ago: float = 0,
    has_ignore_block: bool = True,
    frame_s: float = 1.0,
    **about: Any,
) -> Session:
    """Each participant gets a simulated headset, and keeps only what their consent allows.

    Frames longer than a bridge's hold the same EEG, and are quicker to write. `about` holds more
    of the session's fields. If they give it checks, each agenda item has one.
    """
    script = _script(agenda)
    ended_s = float(int(time.time() - days_ago * _DAY_S))
    started_s = ended_s - script[-1][0]
    session = finished_sessions.create(
        cohort,
        started_s,
        ended_s,
        title=title,
        mode=mode,
        origin=Origin.SIMULATED,
        provenance=PROVENANCE,
        has_simulated_eeg=True,
        true_shares=script,
        stored_protocol=PROTOCOL.model_dump(mode="json"),
        agenda="\n".join(item.label for item in agenda),
        **{"tones": Tones.NONE if mode == Mode.SPEECH else Tones.CONTINUOUS} | about,
    )
    session.created_at = datetime.fromtimestamp(started_s, UTC)
    session.save(update_fields=["created_at"])
    for number, item in enumerate(agenda):
        at_s = started_s + sum(earlier.length_s for earlier in agenda[:number])
        session.marks.create(kind=Mark.Kind.AGENDA, label=item.label, at_s=at_s)
        if session.has_checks:
            checks.in_silence(session, checks.newest(session), at_s + _RAMP_S).save()

    thresholds = [(rank + 0.5) / len(participants) for rank in range(len(participants))]
    random.Random(SEED).shuffle(thresholds)
    # A group's response to speech needs many headsets of one kind, so half the kinds are left out.
    step = 2 if session.follows_speech else 1
    people = audience(step * len(participants), SEED)[::step]
    seated = []
    for participant, person, threshold in zip(participants, people, thresholds, strict=True):
        person.render(
            0, 1 + round(997 * days_ago)
        )  # The same head, with other noise on another day.
        if consent.allows(participant.pk, Purpose.LIVE):
            seated.append((_seat(session, participant, person), person, threshold))
    if session.follows_speech:
        _follow_speech(session, seated, frame_s)
        return session
    for recording, person, threshold in seated:
        events = list(_listen(session, person, threshold, has_ignore_block))
        frames = list(_frames(person, events[0].onset_s - _REST_S, ended_s, frame_s))
        finished_sessions.add_eeg(recording, frames, events)
    finished_sessions.conclude(session)
    return session


def _script(agenda: Sequence[ScriptedItem]) -> list[list[float]]:
    script: list[list[float]] = []
    at_s = 0.0
    for item in agenda:
        ramp_s = min(_RAMP_S, item.length_s / 2) if script else 0.0
        script += [[at_s + ramp_s, item.share], [at_s + item.length_s, item.share]]
        at_s += item.length_s
    return script


def _seat(session: Session, participant: Participant, person: SimulatedPerson) -> Recording:
    return finished_sessions.add_headset(
        finished_sessions.seat(session, participant),
        model=person.headset.model,
        channels=list(person.headset.channels),
        rate_hz=person.headset.rate_hz,
        is_simulated=True,
    )


def _follow_speech(
    session: Session, seated: Sequence[tuple[Recording, SimulatedPerson, float]], frame_s: float
) -> None:
    """Play a simulated talk to everyone, and store it with their EEG and the figures."""
    started_s, length_s = session.started_s or 0, int(session.duration_s or 0)
    first = loudness.number_at(started_s)
    speech = talker.simulated_loudness(first, length_s * loudness.RATE_HZ)
    loudness.append(session.pk, talker.SOURCE, first, speech)
    eeg = {}
    for recording, person, threshold in seated:
        for second, values in enumerate(speech.reshape(length_s, -1)):
            attends = true_share(session.true_shares, second) > threshold
            person.hear_speech(started_s + second, values, attends)
        frames = list(_frames(person, started_s, started_s + length_s, frame_s))
        finished_sessions.add_eeg(recording, frames, [])
        samples_uv = np.concatenate([frame.samples for frame in frames]).T
        eeg[recording.attendance_id] = WholeEeg(
            person.headset.channels, recording.rate_hz, samples_uv
        )
    eeg = dict(sorted(eeg.items()))  # The live order, so that sums are rounded alike.
    following = follow(eeg, {talker.SOURCE: speech}, speech_steps.settings_of(session))
    speech_steps.keep_whole(session, following)


def _listen(
    session: Session,
    person: SimulatedPerson,
    threshold: float,
    has_ignore_block: bool,
) -> Iterator[Epoch]:
    """Play the calibration and the meeting to a person, and give the events, in order of time."""
    started_s, length_s = session.started_s or 0, session.duration_s or 0
    ignored = steps.IGNORED_TARGETS if has_ignore_block else 0
    targets = ignored + steps.CHECKPOINTS[-1]
    tones = schedule.tones(PROTOCOL.for_calibration(SEED))
    before = list(takewhile(lambda tone: tone.probe < targets, tones))
    since_s = started_s - before[-1].offset_s - _REST_S
    heard = [(since_s, Block.IGNORE if t.probe < ignored else Block.ATTEND, t) for t in before]
    if session.has_checks:
        meeting = [(c.cue_s, t) for c in session.checks.all() for t in checks.tones(session, c)]
    else:
        meeting = [(started_s, t) for t in schedule.tones_between(PROTOCOL, 0, length_s - _REST_S)]
    for from_s, block, tone in [*heard, *((at_s, Block.MEETING, t) for at_s, t in meeting)]:
        offset_s = from_s - started_s + tone.offset_s
        in_meeting = block == Block.MEETING
        attends = block == Block.ATTEND or (
            in_meeting and true_share(session.true_shares, offset_s) > threshold
        )
        person.hear(from_s + tone.offset_s, tone.pitch_hz, tone.is_target and attends)
        yield Epoch(
            onset_s=from_s + tone.offset_s,
            block=block,
            code=tone.code,
            is_target=tone.is_target,
            probe=tone.probe if in_meeting else None,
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
