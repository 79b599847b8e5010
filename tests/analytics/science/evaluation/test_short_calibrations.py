import numpy as np
import pytest

from analytics.science.evaluation import short_calibrations as module
from analytics.science.p300.calibration import Calibration, Verdict
from analytics.science.p300.epochs import TIMES_S, Epochs
from analytics.science.p300.recordings import Trials
from analytics.science.p300.scorer import Scores

IS_TARGET = np.arange(600) % 5 == 0


def epochs_of(values):
    samples = np.tile(np.float32(values)[:, None, None], (1, 1, len(TIMES_S)))
    return Epochs(samples, (None,) * len(values))


def test_halving_changes_only_the_targets_and_only_their_mean():
    values = np.random.default_rng(0).normal(size=600) + 4 * IS_TARGET
    halved = module.halve_response(epochs_of(values), IS_TARGET).samples[:, 0, 0]
    response = values[IS_TARGET].mean() - values[~IS_TARGET].mean()
    assert halved == pytest.approx(values - IS_TARGET * response / 2, abs=1e-5)


@pytest.mark.parametrize(("ready_at", "fits"), [(22, [15, 22]), (99, [15, 22, 30, 40, 50, 60])])
def test_a_calibration_stops_when_ready_and_scores_none_of_its_own_epochs(
    monkeypatch, ready_at, fits
):
    """Each epoch holds its own position, and is scored as that number."""
    fitted = []

    def calibrate(epochs, is_target, channels, cohort):
        fitted.append((is_target.sum(), epochs.samples[:, 0, 0]))
        return Calibration(Verdict.READY if is_target.sum() >= ready_at else Verdict.WEAK, "", ())

    monkeypatch.setattr(module, "calibrate", calibrate)
    monkeypatch.setattr(Calibration, "score", lambda _, e: Scores(e.samples[:, 0, 0], ()))
    results = module.short_calibrations(
        Trials(epochs_of(np.arange(600)), ("Pz",), IS_TARGET, (), (), ())
    )
    assert [targets for targets, _ in fitted] == fits * len(results)
    for (_, own), result in zip(fitted[len(fits) - 1 :: len(fits)], results, strict=True):
        assert np.abs(result.recorded.llr[:, None] - own).min() > 20
