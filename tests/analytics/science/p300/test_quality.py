from collections import Counter

import numpy as np
import pytest

from analytics.science.p300.quality import channel_states
from devices.formats import read_recording

TIMES_S = np.arange(512) / 256
EEG = np.random.default_rng(0).normal(0, 10, 512)


@pytest.mark.parametrize(
    ("row", "state"),
    [
        (EEG, "good"),
        (EEG + 60_000 + 300 * TIMES_S, "good"),
        (EEG + 250 * np.exp(-0.5 * ((TIMES_S - 1) / 0.08) ** 2), "good"),
        (np.where(np.arange(512) % 50, EEG + 60_000, np.nan), "good"),
        (np.full(512, np.nan), "missing"),
        (np.where(TIMES_S < 0.5, EEG, np.nan), "missing"),
        (np.zeros(512), "flat"),
        (EEG / 1000 + 4200, "flat"),
        (np.full(512, -187_500.0), "railed"),
        ((EEG * 300).clip(-1000, 1000), "railed"),
        (EEG + 200 * np.sin(2 * np.pi * 50.05 * TIMES_S), "hum"),
        (EEG + 200 * np.cos(2 * np.pi * 60 * TIMES_S), "hum"),
        (EEG + 200 * np.sin(2 * np.pi * 2 * TIMES_S), "movement"),
    ],
)
def test_each_channel_is_judged_by_itself(row, state):
    assert channel_states(np.array([row, EEG]), 256) == [state, "good"]


def test_no_samples_is_missing():
    assert channel_states(np.zeros((2, 0)), 256) == ["missing", "missing"]


def test_an_ordinary_muse_recording_is_good(recordings):
    run = read_recording(min((recordings / "muse-visual/p1").iterdir()))
    stretches = np.array_split(run.samples_uv, 60, axis=1)
    states = Counter(state for part in stretches for state in channel_states(part, run.rate_hz))
    assert states["good"] >= 0.98 * states.total()
