"""Simulated people who go through the real steps and the real pass, on a clock that tests move.

There is no socket and no worker. What a page would play goes straight to a simulated head, its EEG
goes to storage, and the tasks that a worker would take are called here.
"""

from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

from analytics.live import pipeline
from analytics.models import Epoch
from analytics.tones import cohort_response, learner, tasks
from devices.bridge.simulator import SimulatedPerson
from devices.protocol import SampleFrame
from sessions import chunks, keys, lifecycle, schedule, steps
from sessions.connections import blocking
from sessions.models import Attendance, Block, Event, Recording, Status, Step
from sessions.participation import membership, page_content, tone_plan
from sessions.streams.progress import Progress
from tests.support.live import make_session
from tests.support.people import client_for, make_participant

CHANNELS, RATE_HZ, OUTPUT_LATENCY_S = ("Cz", "Pz"), 100, 0.02
# One target every three seconds, in meetings and in calibrations.
PROTOCOL = {"interval_s": 0.75, "jitter_s": 0.05, "group_size": 4, "seed": 0}
_STEP_S = 15


class Listener:
    """One person in one meeting. They count the rare tone while `pays_attention` is true."""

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
        blocking().set(keys.progress(self.recording.pk), Progress().to_bytes())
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

    def targets(self):
        """Return the epochs of the meeting's targets, in order."""
        own = {"event__recording": self.recording, "event__block": Block.MEETING}
        found = Epoch.objects.filter(**own, event__is_target=True)
        return list(found.select_related("event").order_by("event__onset_s"))

    def hear(self, from_s, to_s):
        """Play what their page would. A tone is reported once its epoch is complete."""
        attendance, events = self.attendance, self._unreported
        for tone in tone_plan.planned_tones(attendance, from_s, to_s, self.room.check):
            is_target = tone.code == schedule.TARGET
            is_counted = is_target and self.pays_attention and tone.block != Block.IGNORE
            self.head.hear(tone.at_s, tone.pitch_hz, attended=is_counted)
            if tone.block:
                about = {"block": tone.block, "code": tone.code, "probe": tone.probe}
                events.append(Event(onset_s=tone.at_s, is_target=is_target, **about))
        for event in events:
            event.session, event.recording = attendance.session, self.recording
        self._unreported = [event for event in events if event.onset_s > to_s - 1]
        Event.objects.bulk_create(events[: len(events) - len(self._unreported)])
        self._record(to_s)

    def _record(self, until_s):
        rate_hz, frames = round(self.head.headset.rate_hz), []
        for start_s in range(self._made_s, until_s):
            first, stamps_s = (start_s - self._first_s) * rate_hz, np.arange(rate_hz) / rate_hz
            samples = self.head.render(start_s, rate_hz)
            frames.append(SampleFrame(0, first, start_s, 1 / rate_hz, stamps_s, samples))
        chunks.write(self.recording, str(self._made_s), frames).save()
        self._made_s = until_s
        Recording.objects.filter(pk=self.recording.pk).update(stored_until_s=until_s)


class Room:
    """One session, from its lobby to its end."""

    def __init__(self, office, protocol=None, **fields):
        self._office, self.people, self.check = office, [], None
        stored = schedule.Protocol(**PROTOCOL | (protocol or {})).model_dump(mode="json")
        self.session = make_session(office.cohort, stored_protocol=stored, **fields)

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
            person.press("confirm-signal", "confirm-sound")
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
        for attendance in self.session.attendances.exclude(block_started_s=None):
            steps.move_on(attendance)
        pipeline.advance(self.session.pk)
        for cue in self.session.events.filter(block=Block.CALIBRATE, is_pending=True):
            if not cue.recording.events.filter(is_pending=True, onset_s__lt=cue.onset_s).exists():
                tasks.calibrate(cue.pk)
        while learner.learn(self.session) is learner.Progress.MORE_DUE:
            pass
        for attendance in self.session.attendances.exclude(block_started_s=None):
            steps.move_on(attendance)

    def end(self):
        lifecycle.end(self.session, self.now_s)
        while pipeline.unsettled(self.session.pk):
            pipeline.advance(self.session.pk)
            pipeline.settle(self.session)
        self.session.refresh_from_db()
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
    for module in (steps, page_content):
        monkeypatch.setattr(module, "time", SimpleNamespace(time=lambda: office.now_s))
    return office
