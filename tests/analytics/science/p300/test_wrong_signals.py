"""A signal that is not the person's EEG must be no evidence, and never evidence of inattention."""

import numpy as np
import pytest

from analytics.science.p300.calibration import calibrate
from analytics.science.p300.epochs import Rejection, cut_epochs, window_samples
from analytics.science.p300.quality import ChannelState, channel_states

CHANNELS = ("Fz", "Cz", "Pz", "Oz", "P3", "P4")
TIMES_S = np.arange(sum(window_samples(250))) / 250
SHAPE = 30, len(CHANNELS), len(TIMES_S)


def eeg(simulate, seed, count, p300_uv=0.0):
    """Simulated, with as much in common between channels as real EEG has."""
    windows = simulate(seed, count, p300_uv, channels=len(CHANNELS))
    return 0.3 * windows + 0.9 * windows.mean(axis=1, keepdims=True)


@pytest.fixture(scope="module")
def calibration(simulate):
    is_target = np.arange(200) % 4 == 0
    return calibrate(cut_epochs(eeg(simulate, 0, 200, 12 * is_target), 250), is_target, CHANNELS)


def noise(uv):
    return np.random.default_rng(0).normal(0, uv, SHAPE)


def hum(hz):
    phases = np.random.default_rng(1).uniform(0, 2 * np.pi, (*SHAPE[:2], 1))
    return 500 * np.sin(2 * np.pi * hz * TIMES_S + phases)


def frozen(windows, buffer_s):
    return windows[..., np.arange(len(TIMES_S)) % round(250 * buffer_s)]


@pytest.mark.parametrize(
    "make",
    [
        lambda _: hum(50),
        lambda _: hum(49.9) + noise(2),
        lambda _: hum(60) + noise(20) + 800,
        lambda own: frozen(own, 0.2),
        lambda own: frozen(own, 1.0),
        lambda _: noise(0.6),
        lambda own: own / 8,
        lambda _: noise(25),
    ],
    ids=["hum", "hum off pitch", "noisy hum", "frozen", "long loop", "faint", "shrunk", "noise"],
)
def test_a_wrong_signal_is_no_evidence(simulate, calibration, make):
    scores = calibration.score(cut_epochs(make(eeg(simulate, 1, SHAPE[0])), 250))

    assert not scores.llr.any()
    assert all(reason.is_wrong_signal for reason in scores.rejections)


def test_eeg_beneath_a_strong_hum_still_counts(simulate, calibration):
    windows = eeg(simulate, 1, SHAPE[0], 12)

    clean, humming = (calibration.score(cut_epochs(w, 250)) for w in (windows, windows + hum(50)))

    assert not any(clean.rejections)
    assert sum(map(bool, humming.rejections)) <= 3
    assert humming.llr.mean() == pytest.approx(clean.llr.mean(), rel=0.2)


def test_one_frozen_channel_leaves_the_others(simulate):
    windows = eeg(simulate, 1, 1)
    windows[:, 0] = frozen(windows[:, 0], 0.2)

    epochs = cut_epochs(windows, 250)

    assert epochs.rejections == (None,)
    assert np.isnan(epochs.samples[0]).all(axis=1).tolist() == [True, *[False] * 5]
    assert channel_states(windows[0], 250)[:2] == [ChannelState.FLAT, ChannelState.GOOD]


def test_a_frozen_headset_fails_its_calibration_and_is_told_why(simulate):
    epochs = cut_epochs(frozen(eeg(simulate, 1, 40), 0.2), 250)

    result = calibrate(epochs, np.arange(40) % 4 == 0, CHANNELS)

    assert result.verdict == "unusable"
    assert Rejection.LOOP in result.advice
