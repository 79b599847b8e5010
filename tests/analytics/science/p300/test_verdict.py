"""Simulated people: these prove behaviour, not accuracy."""

import numpy as np
import pytest

from analytics.science.p300.calibration import Verdict, calibrate
from analytics.science.p300.learning import score_meeting

CHANNELS = ("Cz", "Pz")


def is_ever_counted(tones, seed, p300_uv, cohort=None):
    """Calibrate, unless there is a cohort to start from, and sit through five minutes."""
    calibration = None if cohort else calibrate(*tones(seed, 60, p300_uv), CHANNELS)
    meeting = *tones(1000 + seed, 60, p300_uv), CHANNELS
    models = score_meeting(*meeting, calibration=calibration, cohort=cohort).models
    return any(model.verdict is not Verdict.UNUSABLE for model in models)


@pytest.mark.parametrize("is_newcomer", [False, True])
def test_noise_is_counted_at_most_one_time_in_ten_and_a_faint_response_usually(
    tones, cohort, is_newcomer
):
    start = cohort if is_newcomer else None
    assert np.mean([is_ever_counted(tones, seed, 0, start) for seed in range(50)]) <= 0.1
    assert np.mean([is_ever_counted(tones, seed, 6, start) for seed in range(10)]) >= 0.7
