from dataclasses import replace

import numpy as np
import pytest

from analytics.science.experiments.sample import STANDARD, TARGET
from analytics.science.papers.discrimination import (
    TIMES_S,
    band,
    discrimination_rate,
    features,
    study,
)
from tests.support.oddball import oddball, sample_of


def test_eight_channels_give_the_papers_120_features():
    ramp = np.broadcast_to(np.arange(len(TIMES_S), dtype=float), (1, 8, len(TIMES_S)))
    # The baseline is the mean of 0 to 5, and the first feature that of 6, 7 and 8.
    assert features(ramp)[0] == pytest.approx(np.tile(4.5 + 3 * np.arange(15), 8))


def test_the_bands_start_at_75_and_80():
    found = [band(rate) for rate in (74.9, 75, 79.9, 80)]
    assert found == ["Under 75%", "75% to 80%", "75% to 80%", "80% or more"]


def test_the_cross_validated_rate_foretells_later_accuracy():
    runs = [oddball(seed, {"Cz": 0.0, "Pz": size}) for seed, size in enumerate((0, 4, 8, 20))]
    rates = study(sample_of(runs)).figures["rates"].values()
    checked, later = np.array([(r.cross_validated, r.later) for r in rates]).T
    assert np.corrcoef(checked, later)[0, 1] > 0.9
    assert later[-1] > 95


def test_shuffled_labels_give_chance_and_the_lowest_band():
    rates = study(sample_of(map(oddball, range(6)), shuffle=True)).figures["rates"].values()
    assert np.mean([r.later for r in rates]) == pytest.approx(50, abs=5)
    assert np.mean([r.cross_validated for r in rates]) == pytest.approx(50, abs=5)
    assert np.mean([r.training for r in rates]) < 75


def test_rare_targets_do_not_raise_the_rate():
    run = oddball(0, {"Pz": 0.0}, events=2000)
    events = (replace(e, code=STANDARD if n % 8 else TARGET) for n, e in enumerate(run.events))
    assert discrimination_rate([replace(run, events=tuple(events))]) < 60
