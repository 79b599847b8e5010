"""The method on simulated listeners. `evaluation/test_speech.py` measures it on real ones."""

import json
from dataclasses import replace

import numpy as np
import pytest

from analytics.science.speech.group import GroupStep
from analytics.science.speech.levels import Baseline, State, read_between, read_now
from analytics.science.speech.listener import Listener
from analytics.science.speech.messages import Settings
from analytics.science.speech.recordings import Following, WholeEeg, windows_of
from analytics.science.speech.recordings import follow as follow_sources
from analytics.science.speech.steps import STEP_S
from cbci_web.audiences.talker import simulated_loudness
from devices.bridge.simulator import IGNORED_SPEECH, SimulatedPerson

RATE_HZ = 64
LENGTH_S, DRIFT_AT_S = 240, 180
DELAYS_S = (0.0, 0.25, 0.5, 0.75, 1.0, 1.25)
SETTINGS = Settings(opening_s=120, min_group=3)


def follow(people, loudness, settings):
    return follow_sources(people, {"talk": loudness}, settings)


def listen(loudness, seed, delay_s):
    channels = [("Fz", "Cz", "Pz"), ("Cz", "Oz")][seed % 2]
    person = SimulatedPerson(seed, channels=channels, rate_hz=RATE_HZ)
    for second, values in enumerate(loudness.reshape(-1, 64)):
        person.hear_speech(second + delay_s, values, float(second < DRIFT_AT_S))
    return WholeEeg(channels, RATE_HZ, person.render(0, RATE_HZ * LENGTH_S).T)


def changed(eeg, from_s, to_s, value):
    samples_uv = eeg.samples_uv.copy()
    samples_uv[:, from_s * RATE_HZ : to_s * RATE_HZ] = value
    return replace(eeg, samples_uv=samples_uv)


@pytest.fixture(scope="module")
def loudness():
    return simulated_loudness(0, 64 * LENGTH_S)


@pytest.fixture(scope="module")
def people(loudness):
    return {seed: listen(loudness, seed, delay_s) for seed, delay_s in enumerate(DELAYS_S)}


@pytest.fixture(scope="module")
def followed(people, loudness):
    return follow(people, loudness, SETTINGS)


def test_a_group_of_mixed_headsets_learns_follows_and_drifts_off(followed):
    opening = read_between(followed.group, 0, 100)
    following = read_between(followed.group, 125, DRIFT_AT_S)
    drifted = read_between(followed.group, DRIFT_AT_S + STEP_S, LENGTH_S)

    assert (opening.state, opening.level) == (State.LEARNING, None)
    assert following.low < 1 < following.high
    assert drifted.low < IGNORED_SPEECH < drifted.high
    assert drifted.high < following.low
    assert following.people == len(DELAYS_S)


def test_a_longer_sound_delay_is_found_as_longer(people, loudness):
    later = {key: listen(loudness, key, 0.125) for key in people} | {0: listen(loudness, 0, 0.875)}

    found = follow(later, loudness[: 64 * DRIFT_AT_S], SETTINGS).listeners
    usual = follow({**later, 0: listen(loudness, 0, 0.125)}, loudness[: 64 * DRIFT_AT_S], SETTINGS)

    assert found[0].delay_s - usual.listeners[0].delay_s == pytest.approx(0.75, abs=0.04)


def test_a_step_uses_nothing_that_comes_after_it(people, loudness, followed):
    until_s = 135
    other_future = {key: changed(eeg, until_s, LENGTH_S, 40.0) for key, eeg in people.items()}
    other_talk = np.r_[loudness[: 64 * until_s], loudness[: 64 * 10]]

    steps = follow(other_future, other_talk, SETTINGS).group

    assert steps[: until_s // STEP_S] == followed.group[: until_s // STEP_S]
    assert steps[-1] != followed.group[len(steps) - 1]


def test_other_speech_is_not_tracked_at_any_moment(people):
    steps = follow(people, simulated_loudness(64 * 1000, 64 * LENGTH_S), SETTINGS).group

    states = {read_now(steps[:end]).state for end in range(1, len(steps) + 1)}

    assert states == {State.LEARNING, State.NO_TRACKING}


@pytest.mark.parametrize("quiet", [0.0, np.nan], ids=["silent", "muted"])
def test_a_pause_in_the_talk_is_not_read_as_drifting_off(people, loudness, quiet):
    paused = loudness[: 64 * DRIFT_AT_S].copy()
    paused[64 * 135 : 64 * 160] = quiet

    steps = follow(people, paused, SETTINGS).group

    assert read_between(steps, 140, 160).state is State.SILENT
    assert read_between(steps, 125, DRIFT_AT_S).high > 1


@pytest.mark.parametrize("lost", [0.0, np.nan], ids=["flat", "missing"])
def test_lost_headsets_leave_the_group_and_are_not_read_as_drifting_off(people, loudness, lost):
    stops_s = {0: 130, 1: 130, 2: 130, 3: 165}
    failing = {key: changed(people[key], at_s, LENGTH_S, lost) for key, at_s in stops_s.items()}

    steps = follow(people | failing, loudness[: 64 * DRIFT_AT_S], SETTINGS).group

    fewer = read_between(steps, 135, 165)
    assert (fewer.people, fewer.state) == (3, State.MEASURED)
    assert fewer.high > 1
    assert read_now(steps).state is State.TOO_FEW
    assert steps[-1].total == 0


def test_the_volume_of_the_microphone_makes_no_difference(people, loudness, followed):
    steps = follow(people, loudness[: 64 * 150] * 4, SETTINGS).group

    louder, usual = (read_between(own, 120, 150) for own in (steps, followed.group))
    assert louder.level == pytest.approx(usual.level, abs=0.02)


def test_a_marked_baseline_reads_as_1_and_one_without_tracking_gives_no_level(followed):
    def level(marked, steps=followed.group):
        return read_between(steps, 125, DRIFT_AT_S, Baseline(*marked))

    deaf = [replace(s, total=0.01) if s.start_s >= DRIFT_AT_S else s for s in followed.group]

    assert level((125, DRIFT_AT_S)).level == pytest.approx(1)
    assert level((DRIFT_AT_S + STEP_S, LENGTH_S)).low > 1
    assert level((DRIFT_AT_S + STEP_S, LENGTH_S), deaf).state is State.NO_TRACKING
    assert level((DRIFT_AT_S, LENGTH_S + 60)).state is State.LEARNING


def test_storing_what_was_learned_changes_no_result(people, loudness, followed):
    step = DRIFT_AT_S // STEP_S
    so_far = follow(people, loudness[: 64 * DRIFT_AT_S], SETTINGS)
    listeners = {key: Listener.from_bytes(own.to_bytes()) for key, own in so_far.listeners.items()}
    previous = GroupStep.from_json(json.loads(json.dumps(so_far.group[-1].to_json(is_newest=True))))
    restored = Following([previous], listeners=listeners)

    restored.run_step(step, windows_of(people, step), {"talk": loudness}, SETTINGS)

    assert restored.group[-1] == followed.group[step]
    with pytest.raises(ValueError, match="formats 1 and 2, not 3"):
        GroupStep.from_json(previous.to_json() | {"version": 3})
