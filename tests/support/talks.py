"""Simulated people who listen to a simulated talk: in files, or in a session's stream."""

import time

import numpy as np

from analytics.science.speech.recordings import WholeEeg, follow
from analytics.speech import steps
from cbci_web.audiences.talker import simulated_loudness
from devices.bridge.simulator import SimulatedPerson
from devices.protocol import SampleFrame
from participants.models import Purpose
from sessions.models import Mode, Step, Tones
from sessions.participation import membership
from sessions.speech import loudness
from tests.support import workers
from tests.support.live import make_session
from tests.support.people import make_participant

RATE_HZ = 100


def listen(values, seed, attention=lambda second: 1):
    """The EEG of one person who hears this loudness. Even and odd seeds wear other headsets."""
    channels = [("Fz", "Cz", "Pz"), ("Cz", "Oz")][seed % 2]
    person = SimulatedPerson(seed, channels=channels, rate_hz=RATE_HZ)
    for second, heard in enumerate(values.reshape(-1, 64)):
        person.hear_speech(second, heard, attention(second))
    return WholeEeg(channels, RATE_HZ, person.render(0, RATE_HZ * len(values) // 64).T)


def write_talk(folder, length_s, people):
    """Return the path of the talk's loudness, and those of the listeners' recordings."""

    def write(name, rate_hz, names, columns):
        rows = np.c_[np.arange(columns.shape[1]) / rate_hz, columns.T]
        np.savetxt(folder / name, rows, "%.6f", ",", header=",".join(names), comments="")
        return folder / name

    values = simulated_loudness(0, 64 * length_s)
    heard = [listen(values, seed) for seed in range(people)]
    return write("talk.csv", 64, ("time_s", "loudness"), values[None]), [
        write(f"p{number}.csv", RATE_HZ, ("timestamps", *eeg.channels), eeg.samples_uv)
        for number, eeg in enumerate(heard)
    ]


class Talk:
    """It began `length_s` ago. Nothing of it has reached the server until `send` is called."""

    def __init__(self, cohort, length_s):
        self.start_s, self.length_s = int(time.time()) - length_s, length_s
        about = {"mode": Mode.SPEECH, "tones": Tones.NONE, "state": "running"}
        self.session = make_session(cohort, started_s=self.start_s, **about)
        self.loudness = simulated_loudness(0, 64 * length_s)
        self.eeg, self.sent_s = {}, {}

    def seat(self, purposes=tuple(Purpose), is_simulated=False, attention=lambda second: 1):
        attendance = membership.join(self.session, make_participant(self.session.cohort, purposes))
        eeg = listen(self.loudness, len(self.eeg), attention)
        attendance.step = Step.FOLLOWING
        attendance.recording = attendance.recordings.create(
            channels=eeg.channels, rate_hz=RATE_HZ, is_simulated=is_simulated
        )
        attendance.save()
        self.eeg[attendance], self.sent_s[attendance] = eeg, 0
        return attendance

    def send(self, until_s, attendances=None):
        """Deliver the loudness and these people's EEG, or everyone's, up to that second."""
        loudness.append(self.session.pk, "talk", 64 * self.start_s, self.loudness[: 64 * until_s])
        for attendance in self.eeg if attendances is None else attendances:
            frames = []
            for second in range(self.sent_s[attendance], until_s):
                first, start_s = second * RATE_HZ, self.start_s + second
                samples = self.eeg[attendance].samples_uv[:, first : first + RATE_HZ].T
                frames.append(SampleFrame(second, first, start_s, 0.01, np.zeros(RATE_HZ), samples))
            workers.send_eeg(attendance.recording, frames)
            self.sent_s[attendance] = until_s

    def work(self):
        """Do the workers' part until it makes no more figures, and return how many there are."""
        workers.advance(self.session)
        return steps.next_step(self.session)

    def offline(self):
        """What `cbci follow` makes of the same EEG and loudness."""
        people = dict(sorted((attendance.pk, eeg) for attendance, eeg in self.eeg.items()))
        return follow(people, {"talk": self.loudness}, steps.settings_of(self.session))

    def figures(self, *fields):
        return list(self.session.speech_figures.order_by("number").values_list(*fields, flat=True))
