import numpy as np
import pytest
from sklearn.metrics import f1_score, roc_auc_score

from analytics.science.evaluation.groups import HeldOut, measure_groups
from analytics.science.experiments.metrics import f_measure
from analytics.science.p300.validation import area_under_curve

IS_TARGET = np.arange(40) < 20


def test_the_metrics_agree_with_scikit_learn():
    scores = np.random.default_rng(0).integers(5, size=40) + IS_TARGET
    assert f_measure(scores > 3, IS_TARGET) == pytest.approx(
        100 * f1_score(IS_TARGET, scores > 3, average="macro")
    )
    assert area_under_curve(scores[IS_TARGET], scores[~IS_TARGET]) == pytest.approx(
        roc_auc_score(IS_TARGET, scores)
    )


def test_a_perfect_detector_scores_full_marks_and_a_backward_one_fails():
    llr = np.where(IS_TARGET, 20.0, -20.0)
    perfect = measure_groups([HeldOut(llr, IS_TARGET)], probes=2, groups=200)
    backward = measure_groups([HeldOut(-llr, IS_TARGET)], probes=2, groups=200)
    assert (perfect.f_measure, perfect.coverage) == (100, 100)
    assert max(backward.f_measure, backward.coverage) < 15
