import numpy as np
import pytest

from analytics.science.p300.validation import area_under_curve
from analytics.science.rounds.ltccsp import fit_filters, local_covariances, log_variances
from tests.support.voters import simulate_voter


def test_the_covariance_sums_weighted_differences_between_near_samples():
    samples = np.random.default_rng(0).normal(size=(24, 4))
    expected = sum(
        np.exp(np.corrcoef(a, b)[0, 1]) * np.outer(a - b, a - b)
        for i, a in enumerate(samples)
        for b in samples[i + 1 : i + 10]
    )
    assert local_covariances(samples.T[None])[0] == pytest.approx(expected / np.trace(expected))


@pytest.mark.parametrize(("gain", "which"), [(2.0, 0), (0.5, 1)])
def test_a_planted_source_is_recovered(gain, which):
    voter, pattern = simulate_voter(np.random.default_rng(1), 640, 64, gain)
    epochs, wrong = voter.responses.response_uv, ~voter.correct
    covariances = local_covariances(epochs[:320])
    filters = fit_filters(covariances, wrong[:320])
    assert abs(np.corrcoef(covariances.mean(axis=0) @ filters[which], pattern)[0, 1]) > 0.9
    held_out = np.log(gain) * log_variances(epochs[320:], filters)[:, which]
    assert area_under_curve(held_out[wrong[320:]], held_out[~wrong[320:]]) > 0.9
