import numpy as np
import pytest

from analytics.science.evaluation.groups import HeldOut
from analytics.science.evaluation.meetings import Meeting, hold, judge
from analytics.science.evaluation.short_calibrations import ShortCalibration
from analytics.science.group.track import Track
from analytics.science.p300.calibration import Verdict

IS_TARGET = np.arange(40) < 20
PERFECT = np.where(IS_TARGET, 8.0, -8.0)


def calibration(llr, verdict=Verdict.READY):
    return ShortCalibration(verdict, HeldOut(llr, IS_TARGET), HeldOut(0 * llr, IS_TARGET))


def held(*calibrations, is_mirrored=False, is_halved=False):
    return hold(
        calibrations, 20, is_mirrored, is_halved, np.random.default_rng(0), has_checks=False
    )


def test_a_perfect_detector_scores_full_marks_and_a_backward_one_fails():
    perfect, backward = (judge([held(calibration(llr))]) for llr in (PERFECT, -PERFECT))
    assert (perfect.coverage, perfect.item_coverage, perfect.half_step_s) == (100, 100, 5)
    assert perfect.share_error < 0.01
    assert backward.coverage < 10
    # One item has a mean of one half, which reads the same backwards.
    assert backward.item_coverage == pytest.approx(100 / 6)
    assert backward.half_step_s is None


def test_a_halved_meeting_uses_the_halved_scores():
    assert judge([held(calibration(PERFECT), is_halved=True)]).informative == 0


def test_unusable_people_are_out_of_the_figure_and_of_the_truth():
    meeting = held(calibration(PERFECT), calibration(-PERFECT, Verdict.UNUSABLE))
    assert judge([meeting]).share_error < 0.01
    assert judge([held(calibration(PERFECT, Verdict.UNUSABLE))]).informative == 0


def test_a_mirrored_meeting_has_the_opposite_shares():
    plain, mirrored = (held(calibration(PERFECT), is_mirrored=m).truth for m in (False, True))
    assert plain + mirrored == pytest.approx(1)


def test_a_gauge_that_is_two_probes_late_follows_a_step_in_fifteen_seconds():
    truth = held(calibration(PERFECT)).truth
    late, flat = np.roll(truth, 2), np.zeros(len(truth))
    track = Track(late, late - 0.1, late + 0.1, flat, flat == 0, flat)
    assert judge([Meeting(track, truth)]).half_step_s == 15


def test_only_shown_figures_count_towards_the_shown_coverage():
    truth = held(calibration(PERFECT)).truth
    is_shown, flat = np.arange(len(truth)) < 24, np.zeros(len(truth))
    share = np.where(is_shown, truth + 0.15, truth)
    found = judge([Meeting(Track(share, share - 0.1, share + 0.1, flat, is_shown, flat), truth)])

    assert (found.shown_coverage, found.item_shown_coverage) == (0, 0)
    assert (found.coverage, found.item_shown) == pytest.approx((100 * 5 / 6, 100 / 6))
