import numpy as np
import pytest
from scipy import signal

from devices.bridge.simulator import SimulatedPerson, SimulatedSource, audience
from devices.bridge.source import Marker


def response(pitch_hz, attended, **traits):
    """What a tone at 1 s adds to Pz: the same seed gives the same noise."""
    hearing, deaf = (SimulatedPerson(3, channels=("Pz",), **traits) for _ in range(2))
    hearing.hear(1.0, pitch_hz, attended)
    return (hearing.render(0, 500) - deaf.render(0, 500))[250:, 0]


def test_only_an_attended_tone_gives_a_p300():
    p300 = response(500, True) - response(500, False)
    assert p300.max() > 5
    assert 0.25 < p300.argmax() / 250 < 0.5
    np.testing.assert_array_equal(response(500, True, p300_uv=0), response(500, False))


def test_the_early_response_depends_on_pitch_without_attention():
    low, high = response(500, False), response(1500, False)
    assert low.min() < 1.3 * high.min() < 0
    assert np.abs(low[90:]).max() < 0.01


def test_the_eeg_is_the_same_however_it_is_cut_into_blocks():
    whole, cut = SimulatedPerson(5), SimulatedPerson(5)
    for person in whole, cut:
        person.hear(3.3, 500, True)
    blocks = [cut.render(i / 10, 25) for i in range(300)]
    np.testing.assert_allclose(np.concatenate(blocks), whole.render(0, 7500), atol=0.05)


def test_the_background_has_1_over_f_noise_alpha_and_frontal_blinks():
    front, back = SimulatedPerson(2, channels=("Fp1", "Oz")).render(0, 60_000).T
    hertz, power = signal.welch(back, 250, nperseg=500)
    assert power[hertz == 3] / power[hertz == 30] == pytest.approx(10, rel=0.5)
    assert power[(hertz >= 9) & (hertz <= 12)].max() > 2 * power[hertz == 6]
    assert back.max() < 60 < front.max()


def test_an_audience_is_mixed_and_one_of_it_has_no_p300():
    people = audience(12, seed=1)
    assert [seat for seat, person in enumerate(people) if person.p300_uv == 0] == [6]
    assert len({person.headset for person in people}) == 4
    assert len({person.p300_latency_s for person in people}) == 12
    assert all(person.headset.simulated for person in people)


async def test_the_past_is_caught_up_and_markers_go_with_their_blocks():
    now_s = 1002.5
    source = SimulatedSource(SimulatedPerson(1), start_s=1000, clock=lambda: now_s)
    source.mark(Marker(1002.55, "later"))
    source.mark(Marker(1001.5, "sooner"))
    blocks = []
    async for block in source.blocks():
        blocks.append(block)
        if len(blocks) == 3:
            now_s = 1002.601
        if len(blocks) == 4:
            source.stop()

    assert [len(block.samples) for block in blocks] == [250, 250, 125, 25]
    assert [[m.code for m in block.markers] for block in blocks] == [[], ["sooner"], [], ["later"]]


def speech_response(pieces, attention=1):
    """What a sound that begins at 1 s adds to Cz, and the person's delay."""
    hearing, deaf = (SimulatedPerson(3, channels=("Cz",)) for _ in range(2))
    loudness = np.repeat([0, 0.1, np.nan, 0.1], 64)
    for number, piece in enumerate(np.split(loudness, pieces)):
        hearing.hear_speech(number * 4 / pieces, piece, attention)
    return (hearing.render(0, 1250) - deaf.render(0, 1250))[:, 0], hearing.speech.delay_s


def test_a_rise_of_loudness_gives_a_delayed_response_and_the_end_of_a_mute_gives_none():
    whole, delay_s = speech_response(1)

    assert whole.argmin() / 250 == pytest.approx(1 + delay_s + 0.1, abs=0.02)
    assert not whole[500:].any()
    np.testing.assert_allclose(speech_response(8)[0], whole, atol=1e-4)
    np.testing.assert_allclose(speech_response(1, attention=0)[0], 0.3 * whole, atol=1e-4)
