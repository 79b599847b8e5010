import numpy as np
import pytest

from analytics.science.rounds.responses import (
    RESPONSE_WINDOW_S,
    STIMULUS_WINDOW_S,
    Responses,
    cut_responses,
    window_samples,
)


def windows(signal, rate_hz, answer_s=0.8):
    """One trial's two raw windows of a signal, which maps seconds since the stimulus to rows."""
    spans = [window_samples(w, rate_hz) for w in (STIMULUS_WINDOW_S, RESPONSE_WINDOW_S)]
    return [
        np.array([signal(event_s + np.arange(-before, after) / rate_hz)])
        for event_s, (before, after) in zip((0, answer_s), spans, strict=True)
    ]


def bump(t):
    return 20 * np.exp(-0.5 * ((t - 0.5) / 0.1) ** 2)


@pytest.mark.parametrize("rate_hz", [125, 256, 2048])
def test_epochs_keep_slow_waves_in_place_and_lose_drift_alpha_and_hum(rate_hz):
    def signal(t):
        rhythms = 20 * np.sin(2 * np.pi * 11 * t) + 500 * np.sin(2 * np.pi * 50 * t)
        return [bump(t) + 30_000 + 200 * t + rhythms]

    trial = cut_responses([0.8], *windows(signal, rate_hz), rate_hz)
    for epoch, start_s in ((trial.stimulus_uv, 0), (trial.response_uv, -0.2)):
        t = start_s + np.arange(24) / 16
        detrended = bump(t) - np.polyval(np.polyfit(t, bump(t), 1), t)
        assert epoch[0, 0] == pytest.approx(detrended, abs=1)


def test_eye_features_of_a_steady_movement():
    trial = cut_responses([0.8], *windows(lambda t: [bump(t), -100 * t], 250), 250, eye_row=1)
    assert trial.eyes[0] == pytest.approx([25, 50 / np.sqrt(12), -100, -100], rel=0.03)
    assert trial.stimulus_uv.shape == (1, 1, 24)


def test_a_long_gap_or_a_flat_channel_spoils_only_its_own_row():
    stimulus, response = windows(lambda t: [np.sin(9 * t)] * 3 + [0 * t], 250)
    stimulus[0, 1, 200:300] = np.nan
    stimulus[0, 2, 200:203] = np.inf
    trial = cut_responses([0.8], stimulus, response, 250)
    assert np.isnan(trial.stimulus_uv[0]).any(axis=1).tolist() == [False, True, False, True]


def test_joining_fills_what_a_trial_lacks():
    with_eeg = cut_responses([0.8], *windows(lambda t: [np.sin(9 * t)], 250), 250)
    joined = Responses.join([Responses(np.array([0.5])), with_eeg])
    assert np.isnan(joined.stimulus_uv).all(axis=(1, 2)).tolist() == [True, False]
    assert joined.eyes is None


def test_windows_of_the_wrong_length_are_refused():
    with pytest.raises(ValueError, match="575"):
        cut_responses([0.8], np.zeros((1, 2, 500)), np.zeros((1, 2, 500)), 250)
