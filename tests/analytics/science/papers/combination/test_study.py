import numpy as np
import pytest

from analytics.science.papers.combination.rules import (
    Groups,
    combine,
    cost,
    itr_bpm,
    selection_accuracy,
)
from analytics.science.papers.combination.study import study
from tests.support.oddball import oddball, sample_of


def test_the_rules_by_hand():
    scores = np.array([[0.9, 0.6, 0.2, 0.5]])
    found = combine(Groups(scores, (scores - 0.5) * [2, 1, 1, 0], np.array([True])))
    expected = [2.2, 0.6, 0.054, 0.9, 0.2, 1, 0]
    assert np.concatenate(list(found.values())) == pytest.approx(expected)


def test_the_itr_reproduces_the_papers_figures():
    # For ten people it gives 93.72% right, 158.14 bits a minute, and 36.59 once normalised.
    assert itr_bpm(0.9372, 0.798) == pytest.approx(158.14, rel=0.005)
    assert 158.14 / cost(10) == pytest.approx(36.59, abs=0.01)
    assert itr_bpm([1, 1 / 6, 0], 60) == pytest.approx([np.log2(6), 0, 0])


def test_selection_accuracy_by_hand():
    assert selection_accuracy(np.array([1.5]), np.array([1.0, 2.0])) == 0.5**5
    assert selection_accuracy(np.ones(3), np.ones(9)) == pytest.approx(1 / 6)


def test_people_and_the_right_electrodes_both_help():
    sizes = {"Fz": 0.0, "Cz": 3.5, "Pz": 4.5}
    report = study(sample_of(oddball(seed, sizes) for seed in range(4)), group_size=4)
    assert 0.7 < report.figures["auc"]["alone"] < report.figures["auc"]["group"] - 0.05
    common, _, ranking = report.blocks[-3:]
    assert ranking.rows[0][1] == "Pz, Cz, Fz"
    assert (np.diff(common.z, axis=1) > 0).all()
    assert common.z[1][0] > common.z[0][0]


def test_shuffled_labels_give_chance():
    report = study(sample_of(map(oddball, range(10)), shuffle=True), group_size=2)
    assert list(report.figures["auc"].values()) == pytest.approx([0.5, 0.5], abs=0.05)
    assert np.array(report.blocks[-2].z) == pytest.approx(0.5, abs=0.06)
