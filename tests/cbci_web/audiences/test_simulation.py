import pytest

from analytics.science.speech.messages import Settings
from analytics.science.speech.recordings import WholeEeg, follow
from analytics.science.speech.timeline import MeetingLevels
from cbci_web.audiences.simulation import Listener
from cbci_web.audiences.talker import simulated_loudness
from devices.bridge.simulator import SimulatedPerson
from sessions.planning import rehearsals

START_S, HEAD_START_S, LENGTH_S = 10_000, 200, 265
CHANNELS, RATE_HZ = ("Fz", "Cz", "Pz"), 100


def test_a_rehearsed_audience_that_calibrated_first_is_as_attentive_in_its_baseline_as_later(host):
    """The head start is heard before the session has a start. The script is steady all along."""
    session, talk = rehearsals.begin(host, "speech_checks"), simulated_loudness(0, 64 * LENGTH_S)
    people = [SimulatedPerson(seed, channels=CHANNELS, rate_hz=RATE_HZ) for seed in range(6)]
    listeners = [Listener(person, session, 0.5, START_S, START_S + LENGTH_S) for person in people]

    for second, values in enumerate(talk.reshape(-1, 64)):
        session.started_s = START_S if second >= HEAD_START_S else None
        for listener in listeners:
            listener.hear_speech(START_S + second, values)

    eeg = [WholeEeg(CHANNELS, RATE_HZ, p.render(START_S, RATE_HZ * LENGTH_S).T) for p in people]
    levels = MeetingLevels(follow(dict(enumerate(eeg)), {"talk": talk}, Settings()).group)
    assert levels.between(150, LENGTH_S).level == pytest.approx(1, abs=0.15)
