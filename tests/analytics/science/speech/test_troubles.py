"""Sources, other sounds, latecomers and the window, on simulated listeners and made-up steps."""

from dataclasses import replace

import numpy as np
import pytest

from analytics.science.evaluation.speech.meetings import BASELINE_S, Listening, lapsing
from analytics.science.evaluation.speech.troubles import CASES, Scene
from analytics.science.speech.group import GroupStep, Hidden
from analytics.science.speech.levels import State, read_between, read_now
from analytics.science.speech.messages import Settings
from analytics.science.speech.onsets import has_speech
from analytics.science.speech.recordings import Following, WholeEeg, follow, windows_of
from analytics.science.speech.steps import LOUDNESS_RATE_HZ, STEP_S, cut, loudness_span
from cbci_web.audiences.talker import simulated_loudness
from devices.bridge.simulator import SimulatedPerson

LENGTH_S = 260
LENGTH = LENGTH_S * LOUDNESS_RATE_HZ
CHANNELS = ("Fz", "Cz")


@pytest.fixture(scope="module")
def scene():
    loudness, people = simulated_loudness(0, LENGTH), []
    for seed in range(6):
        person = SimulatedPerson(seed, channels=CHANNELS, rate_hz=LOUDNESS_RATE_HZ)
        for second, values in enumerate(loudness.reshape(LENGTH_S, -1)):
            person.hear_speech(second + 0.4, values, 1.0)
        people.append(WholeEeg(CHANNELS, LOUDNESS_RATE_HZ, person.render(0, LENGTH).T))
    other = simulated_loudness(1000 * LOUDNESS_RATE_HZ, LENGTH)
    return Scene(Listening(people, loudness), other, np.arange(6) % 2 == 0, None)


def followed(people, sound, opening_s=BASELINE_S):
    return follow(dict(enumerate(people)), sound, Settings(opening_s))


def staged(scene, name):
    return followed(*CASES[name].stage(replace(scene, rng=np.random.default_rng(0))))


def afterwards(following):
    return read_between(following.group, BASELINE_S + 30, LENGTH_S)


@pytest.mark.parametrize("name", ["echo", "typing", "unheard_apart"])
def test_other_sounds_leave_the_level_of_a_group_that_attends(scene, name):
    reading = afterwards(staged(scene, name))

    assert reading.word == "similar"
    assert reading.level > 0.75


def test_a_tab_that_comes_later_than_the_microphone_gets_its_own_offset(scene):
    following = staged(scene, "turns")

    offsets_s = following.offsets_s()
    assert offsets_s["tab"] - offsets_s["microphone"] == pytest.approx(-0.25, abs=0.04)
    assert following.scored_s("tab") >= 50
    assert afterwards(following).word == "similar"


def test_a_second_voice_in_the_same_source_is_a_changed_sound_and_no_level(scene):
    reading = read_now(staged(scene, "unheard_mixed").group)

    assert (reading.state, reading.level) == (State.SOUND_CHANGED, None)


def test_an_opening_with_an_unheard_source_begins_again_once_the_group_is_tracked(scene):
    sound = {"microphone": scene.other, "tab": scene.heard.loudness}

    steps = followed(scene.heard.people, sound, opening_s=90).group

    tracked = next(step for step in steps if step.is_tracking)
    assert tracked.opening_left_s == 90
    assert read_now(steps).word == "similar"


def test_latecomers_who_never_attend_lower_the_level(scene):
    attending, ignoring = (afterwards(staged(scene, n)) for n in ("late_attend", "late_ignore"))

    assert attending.people == ignoring.people == 6
    assert attending.word == "similar"
    assert ignoring.level < attending.level - 0.2


def test_the_level_does_not_rise_when_someone_who_did_not_follow_is_erased(scene):
    people = dict(enumerate(scene.heard.people))
    people[0] = lapsing(people[0], scene.times_s >= -100, np.random.default_rng(0), kept=0)
    sound, settings = {"talk": scene.heard.loudness}, Settings(opening_s=50)

    def level(goes, is_spliced):
        following = Following()
        for step in range(LENGTH_S // STEP_S):
            if step == 34 and goes:
                del following.listeners[0]
                if not is_spliced:
                    following.group[-1] = replace(following.group[-1], hidden=Hidden())
            here = {key: eeg for key, eeg in people.items() if key or step < 34 or not goes}
            following.run_step(step, windows_of(here, step), sound, settings)
        return read_between(following.group, 34 * STEP_S, LENGTH_S).level

    stays, spliced, plain = level(False, True), level(True, True), level(True, False)

    assert plain - stays > 0.1
    assert abs(spliced - stays) < (plain - stays) / 2


def test_typing_and_a_rooms_noise_are_not_speech(scene):
    rng = np.random.default_rng(0)
    room = 0.01 * rng.uniform(0.9, 1.1, LENGTH)
    typing = room + np.convolve(rng.random(LENGTH) < 0.1, [1, 0.5, 0.25, 0.12])[:LENGTH]

    def speaks(values):
        return [has_speech({"own": cut(values, loudness_span(step))}) for step in range(5, 40)]

    assert not any(speaks(room) + speaks(typing))
    assert all(speaks(scene.heard.loudness + room))


def steps_at(levels, sd, first=0):
    """Steps after the opening. `sd` is the noise of each, which their totals are spared."""
    known = {"is_speech": True, "is_enough": True, "is_tracking": True, "heard": 20, "people": 20}
    sums = {"noise": sd**2, "seconds": 1.0, "expected": 1.0, "expected_error": 0.05}
    return [GroupStep(n, total=level, **known, **sums) for n, level in enumerate(levels, first)]


def window_s(steps):
    reading = read_now(steps)
    return reading.end_s - reading.start_s


def test_the_window_is_longer_for_a_noisier_group():
    assert [window_s(steps_at([1] * 60, sd)) for sd in (0.05, 0.22, 1)] == [30, 80, 240]


def test_the_window_reaches_back_neither_past_a_change_nor_past_a_break():
    changed = steps_at([1] * 52 + [0.3] * 8, 0.4)
    resumed = steps_at([1] * 40, 0.4) + steps_at([1] * 10, 0.4, first=50)

    assert (window_s(changed), read_now(changed).word) == (8 * STEP_S, "less")
    assert window_s(resumed) == 10 * STEP_S


def test_wander_keeps_the_range_wide_for_some_minutes():
    steps = steps_at([0.65] * 100, 0.1)
    steps[45] = replace(steps[45], wander_sd=0.3)

    assert [read_now(steps[:end]).word for end in (40, 90, 100)] == ["less", "similar", "less"]
