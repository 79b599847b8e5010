import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from analytics.science.papers.majority.classifier import PcaLda, leave_one_out, tune

LABELS = np.arange(60) % 2 == 0


def examples(seed):
    waves = np.random.default_rng(seed).normal(size=(60, 2, 8)) * np.arange(1, 9)
    waves[LABELS, :, -1] += 20
    return waves


def reduced(known, new, components):
    return np.hstack([PCA(components).fit(known[:, c]).transform(new[:, c]) for c in range(2)])


@pytest.mark.parametrize("components", [1, 3, 8])
def test_every_size_equals_scikit_learns_pca_then_lda(components):
    known, new = examples(0), examples(1)
    peer = LinearDiscriminantAnalysis(solver="lsqr").fit(reduced(known, known, components), LABELS)
    expected = peer.decision_function(reduced(known, new, components))
    found = PcaLda.fit(known, LABELS).log_odds_by_size(new)[:, components - 1]
    assert found == pytest.approx(expected, abs=0.01)


def test_leave_one_out_equals_refitting():
    features, expected = reduced(examples(0), examples(0), 3), []
    for left in range(60):
        rest, labels = np.delete(features, left, axis=0), np.delete(LABELS, left)
        high, low = rest[labels].mean(axis=0), rest[~labels].mean(axis=0)
        covariance = np.cov((rest - np.where(labels[:, None], high, low)).T, bias=True)
        expected.append(
            np.linalg.solve(covariance, high - low) @ (features[left] - (high + low) / 2)
        )
    assert leave_one_out(examples(0), LABELS, 3) == pytest.approx(expected, abs=0.01)


def test_tuning_keeps_enough_components_to_reach_a_quiet_signal():
    def quiet(seed):
        waves = np.random.default_rng(seed).normal(size=(60, 1, 4)) * [100, 30, 0.1, 0.1]
        waves[LABELS, 0, 2] += 3
        return waves, LABELS

    tuning = tune([(quiet(0), quiet(1))])
    assert (tuning.components, tuning.percent_right) == (3, 100)
