"""Simulated people who go through the real steps and a real shard, on a clock that tests move.

There is no socket and no worker. What a page would play goes straight to a simulated head, its EEG
goes to its shard's stream, and the workers' part is done here.
"""

import math
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

from analytics.figures import history
from analytics.live import fits, presence
from analytics.tones import cohort_response
from devices.blocks import Block
from devices.bridge.simulator import SimulatedPerson
from devices.protocol import SampleFrame
from sessions import lifecycle, schedule
from sessions.calibration import steps
from sessions.ingest.records import Heard, Sent
from sessions.ingest.stream import Stream
from sessions.models import Attendance, Status, Step
from sessions.participation import membership, page_content, tone_plan
from sessions.tones import checks
from tests.support import workers
from tests.support.live import make_session
from tests.support.people import client_for, make_participant

CHANNELS, RATE_HZ, OUTPUT_LATENCY_S = ("Cz", "Pz"), 100, 0.02
# One target every three seconds, in meetings and in calibrations.
PROTOCOL = {"interval_s": 0.75, "jitter_s": 0.05, "group_size": 4, "seed": 0}
_STEP_S = 15


class Listener:
    """One person in one meeting. They count the rare tone while `pays_attention` is true."""

    has_page_in_view = True

    def __init__(self, room, participant, head):
        self.room, self.participant, self.head = room, participant, head
        self.pays_attention, self._client = True, client_for(participant)
        attendance = membership.join(room.session, participant)
        self._pk, self._made_s, self._first_s = attendance.pk, room.now_s, room.now_s
        headset, self._unreported = head.headset, []
        self.recording = attendance.recordings.create(
            model=headset.model,
            channels=list(headset.channels),
            rate_hz=headset.rate_hz,
            is_simulated=True,
            channel_states=["good"] * len(headset.channels),
        )
        self._stream = Stream.of(attendance)
        steps.change_headset(attendance, self.recording)
        Attendance.objects.filter(pk=self._pk).update(status=Status.READY)

    @property
    def attendance(self):
        return Attendance.objects.get(pk=self._pk)

    @property
    def model(self):
        return self.attendance.calibration

    @property
    def page(self):
        return page_content.page_state(self.attendance)

    def press(self, *actions, **fields):
        for action in actions:
            data = {"action": action, "output_latency_s": OUTPUT_LATENCY_S, **fields}
            answer = self._client.post(f"/sessions/{self.room.session.pk}/join/act/", data)
            assert answer.status_code == 200

    def blocks(self):
        """Return the blocks in which they have heard tones."""
        return {epoch.block for epoch in workers.stored_epochs(pk=self.recording.pk)}

    def targets(self):
        """Return the epochs of the meeting's targets, in order."""
        return [e for e in workers.stored_epochs(pk=self.recording.pk) if e.is_probe_target]

    def hear(self, from_s, to_s):
        """Play what their page would. A tone is reported once its epoch is complete."""
        attendance, events = self.attendance, self._unreported
        for tone in tone_plan.planned_tones(attendance, from_s, to_s, self.room.check):
            is_counted = tone.is_target and self.pays_attention and tone.block != Block.IGNORE
            if not getattr(tone, "picture", ""):
                self.head.hear(tone.at_s, tone.pitch_hz, attended=is_counted)
            elif self.has_page_in_view:
                self.see(tone, is_counted)
            else:
                continue
            if tone.block:
                about = tone.at_s, tone.code, tone.block, tone.probe
                events.append(Heard(self.recording.pk.bytes, tone.id, *about))
        self._unreported = [event for event in events if event.onset_s > to_s - 1]
        self._stream.post(*events[: len(events) - len(self._unreported)], *self._frames(to_s))

    def see(self, picture, is_counted):
        self.head.see(picture.at_s, is_counted)

    def _frames(self, until_s):
        rate_hz, ids = round(self.head.headset.rate_hz), (self.recording.pk.bytes, self._pk.bytes)
        for start_s in range(self._made_s, until_s):
            number, stamps_s = start_s - self._first_s, np.arange(rate_hz) / rate_hz
            samples = self.head.render(start_s, rate_hz)
            frame = SampleFrame(number, number * rate_hz, start_s, 1 / rate_hz, stamps_s, samples)
            yield Sent(*ids, number, frame.encode())
        self._made_s = until_s


class Room:
    """One session, from its lobby to its end."""

    def __init__(self, office, protocol=None, **fields):
        self._office, self.people, self.check = office, [], None
        stored = schedule.Protocol(**PROTOCOL | (protocol or {})).model_dump(mode="json")
        self.session = make_session(office.cohort, **{"stored_protocol": stored} | fields)

    @property
    def now_s(self):
        return self._office.now_s

    def enter(self, participant=None, p300_uv=20, channels=CHANNELS):
        """Join with a headset on. Someone who has come before has the same response as then."""
        participant = participant or make_participant(self.session.cohort)
        head = SimulatedPerson(
            next(self._office.seeds), channels=channels, rate_hz=RATE_HZ, p300_uv=p300_uv
        )
        head.p300_latency_s = self._office.latencies_s.setdefault(
            participant.pk, head.p300_latency_s
        )
        self.people.append(Listener(self, participant, head))
        return self.people[-1]

    def calibrate(self, *people, accept=True):
        """Take people from the signal check to their verdicts."""
        for person in people:
            begin = "begin-pictures" if person.attendance.sees_pictures else "confirm-sound"
            person.press("confirm-signal", begin)
        self.finish_blocks(*people, accept=accept)

    def finish_blocks(self, *people, accept=True):
        while busy := [p for p in people if p.attendance.step in (Step.IGNORE, Step.ATTEND)]:
            for person in busy:
                steps.begin_block(person.attendance)
            self.wait(_STEP_S)
        self.wait(2)
        for person in people:
            person.press("report-count", *["accept"] * accept, count=30)

    def start(self):
        lifecycle.start(self.session, self.now_s)

    def hold_check(self):
        """Hold an attention check, and return it as the host is shown it."""
        self.check = checks.begin(self.session)
        self.wait(math.ceil(self.check.end_s - self.now_s + checks.REST_S))
        return history.timeline(self.session)[-1]

    def wait(self, seconds, step_s=_STEP_S):
        """Let time pass, with the work of the workers and of the pages' sockets after each step."""
        end_s = self.now_s + seconds
        while self.now_s < end_s:
            from_s, self._office.now_s = self.now_s, min(self.now_s + step_s, end_s)
            present = set(self.session.attendances.values_list("recording", flat=True))
            self.people = [person for person in self.people if person.recording.pk in present]
            for person in self.people:
                person.hear(from_s, self.now_s)
            self.work()

    def work(self):
        for _ in range(2):
            workers.advance(self.session)
            if not (busy := list(self.session.attendances.exclude(block_started_s=None))):
                return
            for attendance in busy:
                steps.move_on(attendance)
        workers.advance(self.session)

    def end(self):
        lifecycle.end(self.session, self.now_s)
        workers.settle(self.session)
        cohort_response.renew(self.session.cohort)


class Office:
    """A cohort's meetings. Its clock starts at a fixed time, which seeds the order of tones."""

    def __init__(self, cohort):
        self.cohort, self.seeds, self.latencies_s = cohort, count(), {}
        self.now_s = 1_700_000_000

    def room(self, **options):
        return Room(self, **options)

    def calibrated(self, people, **options):
        """Hold a session in which people only calibrate. Give a number, or their participants."""
        room = self.room()
        participants = [None] * people if isinstance(people, int) else people
        listeners = [room.enter(participant, **options) for participant in participants]
        room.calibrate(*listeners)
        room.end()
        return [listener.participant for listener in listeners]


@pytest.fixture
def office(cohort, redis, monkeypatch):
    office = Office(cohort)
    # These two go by the real clock.
    monkeypatch.setattr(presence, "refresh", lambda *_: None)
    monkeypatch.setattr(fits, "_MOST_SAVED", 10_000)
    for module in (steps, page_content, checks):
        monkeypatch.setattr(module, "time", SimpleNamespace(time=lambda: office.now_s))
    return office
