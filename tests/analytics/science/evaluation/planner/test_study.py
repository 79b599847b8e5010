import numpy as np
import pytest

from analytics.science.evaluation.groups import HeldOut, measure_groups
from analytics.science.evaluation.planner.forecast import PROBES, SIZES, forecast
from analytics.science.evaluation.planner.study import OWN_HEADSETS, study
from tests.support.oddball import oddball, sample_of


def test_the_forecast_agrees_with_the_accuracy_measurement():
    rng = np.random.default_rng(0)
    standards, targets = rng.normal([[-0.5], [0.5]], 1, (2, 5000))
    person = HeldOut(np.append(standards, targets), np.arange(10_000) >= 5000)
    result = forecast([(standards, targets)], rng)
    for probes in (1, 5):
        expected = measure_groups([person], probes, seats=12, groups=3000).f_measure
        assert result.mean[PROBES.index(probes), SIZES.index(12)] == pytest.approx(expected, abs=2)


def test_a_plan_names_the_useful_electrode_and_owns_up_to_extrapolating():
    runs = [oddball(seed, {"Fz": 0.0, "Pz": 6.0}) for seed in range(3)]
    report = study(sample_of(runs), wanted=90)
    plans = report.figures["plans"]
    assert {plan.electrodes for plan in plans} == {"Pz", OWN_HEADSETS}
    assert all(90 <= plan.low <= plan.accuracy for plan in plans)
    assert {plan.basis for plan in plans} == {"Extrapolated from 3 seen"}


def test_shuffled_labels_give_chance_and_no_plan():
    runs = [oddball(seed, {"Pz": 6.0}) for seed in range(6)]
    report = study(sample_of(runs, shuffle=True), wanted=70)
    assert report.headlines[0].value == "Out of reach"
    assert report.blocks[-1].z.mean() == pytest.approx(52, abs=5)
