"""Simulated people: these prove behaviour, not accuracy."""

import json

import numpy as np
import pytest

from analytics.science.evaluation.groups import HeldOut, assemble
from analytics.science.group.check import check_share
from analytics.science.p300.calibration import Calibration, Verdict, calibrate
from analytics.science.p300.epochs import TIMES_S, Epochs, Rejection, cut_epochs
from analytics.science.p300.suitability import MOST_CHANNELS
from analytics.science.p300.validation import area_under_curve

CHANNELS = ("Fz", "Cz", "Pz")
IS_TARGET = np.arange(200) % 5 == 2


def cut(windows):
    return cut_epochs(windows, 250)


@pytest.fixture(scope="module")
def block(simulate):
    windows = simulate(0, 200, p300_uv=14 * IS_TARGET)
    windows.flags.writeable = False
    return windows


@pytest.fixture(scope="module")
def calibration(block):
    return calibrate(cut(block), IS_TARGET, CHANNELS)


def live_calibration(simulate, seed, p300_uv, pitch_uv, delay_s=0.0):
    attend = simulate(seed, 200, p300_uv * IS_TARGET, pitch_uv * IS_TARGET, delay_s)
    ignored = simulate(seed + 100, 22, 0, pitch_uv, delay_s)
    return calibrate(cut(attend), IS_TARGET, CHANNELS, cut(ignored))


def test_a_clear_p300_is_ready(calibration):
    assert calibration.verdict is Verdict.READY
    assert calibration.auc > 0.85
    assert calibration.training_rate > 80
    assert not calibration.has_ignore_block


@pytest.mark.parametrize("delay_s", [0, 0.27])
def test_hearing_the_pitch_without_attending_scores_as_not_attending(simulate, delay_s):
    ignored, attended = (cut(simulate(50, 200, p300, 15, delay_s)) for p300 in (0, 12))
    for seed in range(4):
        calibration = live_calibration(simulate, seed, 12, 15, delay_s)
        assert calibration.has_ignore_block
        assert calibration.score(ignored).llr.mean() < 0 < calibration.score(attended).llr.mean()


def test_a_pitch_response_alone_is_never_ready(simulate):
    verdicts = {live_calibration(simulate, seed, 0, 15).verdict for seed in range(10)}
    assert Verdict.READY not in verdicts


@pytest.fixture(scope="module")
def dozen(simulate):
    """Scores of twelve people (AUC 0.7–0.9) whose P300 fades by a tenth after calibration."""
    is_target = np.arange(200) % 2 == 0
    return [
        HeldOut(
            live_calibration(simulate, seed, p300_uv, 5)
            .score(cut(simulate(seed + 50, 200, 0.9 * p300_uv * is_target, 5)))
            .llr,
            is_target,
        )
        for seed, p300_uv in enumerate(np.linspace(7, 14, 12))
    ]


def test_short_calibrations_give_odds_that_mean_what_they_say(dozen):
    llr = np.concatenate([person.llr for person in dozen])
    truth = np.concatenate([person.is_target for person in dozen])
    for band in np.array_split(llr.argsort(), 5):
        assert np.mean(1 / (1 + np.exp(-llr[band]))) == pytest.approx(truth[band].mean(), abs=0.08)


def test_a_half_attending_dozen_is_informative_after_a_check(dozen):
    seats = np.arange(12)
    separation = np.sqrt([p.llr[p.is_target].mean() - p.llr[~p.is_target].mean() for p in dozen])
    attending = np.tile((seats % 2 == 0)[:, None] & (np.arange(8 + 21) < 8), (200, 1, 1))
    llr = assemble(dozen, seats, attending, np.random.default_rng(0))
    figures = [check_share(own.T[:8], own.T[8:], separation) for own in llr]
    assert np.mean([figure.is_informative for figure in figures]) > 0.9
    assert np.mean([figure.share for figure in figures]) == pytest.approx(0.5, abs=0.1)


def test_json_round_trip_is_exact(calibration, block):
    stored = Calibration.from_dict(json.loads(json.dumps(calibration.to_dict(), allow_nan=False)))
    assert stored.to_dict() == calibration.to_dict()
    np.testing.assert_array_equal(stored.score(cut(block)).llr, calibration.score(cut(block)).llr)
    np.testing.assert_array_equal(stored.trace(cut(block)), calibration.trace(cut(block)))


def test_an_unknown_format_is_refused(calibration):
    with pytest.raises(ValueError, match="format 3, not 4"):
        Calibration.from_dict({**calibration.to_dict(), "format": 4})


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        (lambda uv: uv[:0], "Too few"),
        (lambda uv: uv[:15], "3 for targets and 12 for standards"),
        (lambda uv: uv * np.nan, "200 samples missing"),
        (lambda uv: uv * 0, "200 flat or railed"),
        (lambda uv: uv * 1e-6, "volts or millivolts"),
        (lambda uv: uv * 1e-3, "volts or millivolts"),
        (lambda uv: uv * 1e3, "unit is microvolts"),
    ],
)
def test_bad_data_is_unusable_with_its_cause(block, fault, advice):
    windows = fault(block)
    calibration = calibrate(cut(windows), IS_TARGET[: len(windows)], CHANNELS)
    assert (calibration.verdict, calibration.auc) == (Verdict.UNUSABLE, None)
    assert advice in calibration.advice
    assert Calibration.from_dict(json.loads(json.dumps(calibration.to_dict()))) == calibration
    assert not calibration.score(cut(block)).llr.any()


def test_identical_epochs_and_identical_channels_do_not_break_the_fit(block):
    same_epochs = calibrate(cut(block[[0] * 200]), IS_TARGET, CHANNELS)
    assert same_epochs.verdict is not Verdict.READY
    assert np.abs(same_epochs.score(cut(block)).llr).max() < 0.01
    assert calibrate(cut(block[:, [2, 2, 2]]), IS_TARGET, CHANNELS).verdict is Verdict.READY


def test_too_few_ignored_targets_leave_standards_standing_in(block):
    calibration = calibrate(cut(block), IS_TARGET, CHANNELS, cut(block[:2]))
    assert (calibration.verdict, calibration.has_ignore_block) == (Verdict.READY, False)


def test_a_channel_railed_during_calibration_is_named_and_the_others_count(block):
    windows = block.copy()
    windows[:, 0] = -187_500
    calibration = calibrate(cut(windows), IS_TARGET, CHANNELS)
    assert calibration.verdict is Verdict.READY
    assert calibration.advice.endswith("left out: Fz.")


@pytest.mark.parametrize("lost", range(3))
def test_a_channel_lost_later_leaves_the_others_counting(calibration, simulate, lost):
    windows = simulate(1, 200, p300_uv=14 * IS_TARGET)
    windows[:, lost] = 0
    llr = calibration.score(cut(windows)).llr
    assert llr[~IS_TARGET].mean() < 0 < llr[IS_TARGET].mean()
    assert area_under_curve(llr[IS_TARGET], llr[~IS_TARGET]) > 0.78


def test_a_gap_or_a_changed_unit_scores_zero_with_its_reason(calibration, block):
    scores = calibration.score(cut(block[:3] * np.reshape([1, np.nan, 1e-3], (3, 1, 1))))
    assert scores.rejections == (None, Rejection.GAP, Rejection.SCALE)
    assert list(scores.llr != 0) == [True, False, False]


def test_no_epochs_give_no_scores(calibration, block):
    assert calibration.score(cut(block[:0])).llr.shape == (0,)


def test_epochs_rebuilt_from_bytes_score_the_same(calibration, block):
    epochs = cut(block)
    samples = np.frombuffer(epochs.samples[5].tobytes(), np.float32).reshape(1, 3, -1)
    assert calibration.score(Epochs(samples, (None,))).llr[0] == calibration.score(epochs).llr[5]


def test_a_dense_cap_is_cut_down_to_the_channels_nearest_the_p300(simulate):
    names = (*(f"T{number}" for number in range(MOST_CHANNELS)), "Pz")
    calibration = calibrate(cut(simulate(0, 30, channels=len(names))), IS_TARGET[:30], names)
    assert len(calibration.used_rows) == MOST_CHANNELS
    assert names.index("Pz") in calibration.used_rows


@pytest.mark.parametrize(("channels", "gain"), [(CHANNELS, 3), (("TP9", "AF7", "TP10"), -1)])
def test_traces_have_unit_noise_and_a_positive_p300(block, channels, gain):
    windows = block * gain
    windows[0] = np.nan
    traces = calibrate(cut(windows), IS_TARGET, channels).trace(cut(windows))
    assert np.isnan(traces[0]).all()
    assert traces[1:].std() == pytest.approx(1)
    assert TIMES_S[traces[IS_TARGET].mean(axis=0).argmax()] == pytest.approx(0.35, abs=0.05)
