"""Rounds that were played a moment ago, for tests that do the workers' part themselves."""

import time

import numpy as np

from analytics.rounds import designs
from cbci_web.audiences import round_players
from devices.bridge.simulator import SimulatedPerson
from devices.protocol import SampleFrame
from participants.models import Purpose
from sessions.ingest.stream import Stream
from sessions.models import Status, Step
from sessions.participation import membership
from sessions.participation.page_reports import shown_record
from sessions.rounds import transitions
from tests.support import workers
from tests.support.people import make_participant

RATE_HZ = 100
CHANNELS = ("Fz", "Cz", "Pz", "VEOG")
FAST = designs.TIMINGS["tanaka"]


def invite_choice(session, kind="shared", cues=3, can_tap=False):
    board = designs.make_board("pictograms", FAST)
    plan = designs.choice_plan(board, FAST, 4, cues, np.random.default_rng(0))
    plan = plan.model_copy(update={"tap_options": board.cells if can_tap else ()})
    return transitions.invite(session, kind, "How is the pace?", plan)


def invite_decision(session, practice=30, trials=4, fastest=None):
    plan = designs.decision_plan(practice, trials, [], fastest, np.random.default_rng(0))
    return transitions.invite(session, "decision", "Is it there?", plan)


def arrive(session, has_headset=True, purposes=tuple(Purpose)):
    attendance = membership.join(session, make_participant(session.cohort, purposes))
    attendance.step = Step.ROUNDS
    if has_headset:
        attendance.status = Status.CONNECTED
        attendance.recording = attendance.recordings.create(
            model="Cap", channels=CHANNELS, rate_hz=RATE_HZ, is_simulated=True
        )
    attendance.save()
    return attendance


def report(entrant, seen):
    Stream.of(entrant.attendance).post(shown_record(entrant, seen))


def play(round_, attendances, without_signal=()):
    """Everyone opts in and responds as the demo's audience does. It ended ten seconds ago."""
    entrants = [transitions.enter(attendance, round_) for attendance in attendances]
    transitions.start(round_, at_s=time.time() - round_.plan.length_s - 10)
    for seed, entrant in enumerate(entrants):
        person = SimulatedPerson(seed, channels=CHANNELS, rate_hz=RATE_HZ, p300_uv=25)
        report(entrant, round_players.respond(person, round_, entrant, round_.plan.stimuli))
        if entrant.recording:
            frames = _frames(person, round_.started_s, int(round_.plan.length_s) + 8)
            is_lost = entrant.attendance in without_signal
            workers.send_eeg(entrant.recording, frames[-1:] if is_lost else frames)
    return entrants


def _frames(person, start_s, seconds):
    eeg = person.render(start_s, seconds * RATE_HZ).reshape(seconds, RATE_HZ, -1)
    stamps_s = np.arange(RATE_HZ) / RATE_HZ
    return [
        SampleFrame(n, n * RATE_HZ, start_s + n, 1 / RATE_HZ, stamps_s + n, samples)
        for n, samples in enumerate(eeg)
    ]


def one_pass(round_, fits=False):
    workers.advance(round_.session, fits=fits)
    round_.refresh_from_db()


def work_out(round_):
    one_pass(round_)
    one_pass(round_, fits=True)
    return round_.result
