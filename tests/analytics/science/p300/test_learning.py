"""Simulated people: these prove behaviour, not accuracy."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from analytics.science.p300.calibration import Verdict, calibrate, combine
from analytics.science.p300.epochs import Epochs, Rejection
from analytics.science.p300.learning import (
    add_block,
    block_ends,
    is_block_end,
    score_meeting,
    score_newcomer,
)
from analytics.science.p300.summary import Summary

CHANNELS = ("Cz", "Pz")


@pytest.fixture(scope="module")
def calibration(tones):
    ignoring, is_target = tones(0, 20, 0, 10)
    return calibrate(*tones(1, 30, 12, 10), CHANNELS, ignoring.take(is_target))


def after(calibration, meeting):
    summary = add_block(None, *meeting, CHANNELS, calibration)
    return combine(CHANNELS, calibration=calibration, meeting=summary)


def test_blocks_start_short_and_then_keep_one_length():
    assert [n for n in range(130) if is_block_end(n)] == [6, 18, 36, 60, 90, 120]


def test_block_by_block_from_stored_summaries_gives_the_offline_scores(tones, calibration):
    epochs, is_target = tones(2, 20)
    in_use, meeting, live = calibration, None, []
    for start, end in pairwise([0, *block_ends(is_target), len(epochs)]):
        block = epochs.take(slice(start, end))
        live += [in_use.score(block.take([row])).llr[0] for row in range(len(block))]
        meeting = add_block(meeting, block, is_target[start:end], CHANNELS, in_use)
        meeting = Summary.from_dict(json.loads(json.dumps(meeting.to_dict())))
        in_use = combine(CHANNELS, calibration=calibration, meeting=meeting)
    offline = score_meeting(epochs, is_target, CHANNELS, calibration=calibration).scores.llr
    np.testing.assert_allclose(offline, live, atol=1e-9)
    assert not np.allclose(offline[30:], calibration.score(epochs).llr[30:])


def test_twenty_minutes_of_only_hearing_the_pitch_are_not_learned_as_attending(tones, calibration):
    bored = after(calibration, tones(2, 240, 0, 10))
    (ignored, is_target), (attended, _) = (tones(3, 100, uv, 10) for uv in (0, 12))
    assert bored.separation == pytest.approx(calibration.separation, rel=0.15)
    assert bored.score(ignored).llr[is_target].mean() < -0.3
    assert bored.score(attended).llr[is_target].mean() > 0.3


@pytest.mark.parametrize("p300_uv", [6, 24])
def test_the_size_of_a_meetings_response_is_not_taken_for_the_persons(tones, calibration, p300_uv):
    usual, other = (after(calibration, tones(2, 120, uv, 10)) for uv in (12, p300_uv))
    assert other.separation == pytest.approx(usual.separation, rel=0.15)


def test_a_meeting_can_show_that_a_faint_calibration_did_hold_a_response(tones):
    tries = (calibrate(*tones(seed, 40, 5), CHANNELS) for seed in range(30))
    faint = next(c for c in tries if c.verdict is Verdict.UNUSABLE)
    assert after(faint, tones(50, 200, 0)).verdict is Verdict.UNUSABLE
    assert after(faint, tones(50, 200, 5)).verdict is Verdict.WEAK


def test_a_meeting_brings_in_someone_who_did_not_count_during_their_calibration(tones):
    ignoring, is_target = tones(0, 20, 0, 10)
    tries = (calibrate(*tones(n, 30, 0, 10), CHANNELS, ignoring.take(is_target)) for n in range(9))
    blank = next(c for c in tries if c.verdict is Verdict.UNUSABLE)

    still_bored, awake = (after(blank, tones(50, 150, uv, 10)) for uv in (0, 14))

    assert (still_bored.verdict, awake.verdict) == (Verdict.UNUSABLE, Verdict.WEAK)
    (ignored, is_target), (attended, _) = (tones(60, 100, uv, 10) for uv in (0, 14))
    assert awake.score(ignored).llr[is_target].mean() < 0
    assert awake.score(attended).llr[is_target].mean() > 0


@pytest.mark.parametrize("is_calibrated", [False, True])
def test_a_block_that_is_broken_or_empty_teaches_nothing(tones, calibration, is_calibrated):
    epochs, is_target = tones(2, 6)
    in_use = calibration if is_calibrated else None
    lost = Epochs(epochs.samples * np.nan, (Rejection.GAP,) * len(epochs))
    in_volts = Epochs(epochs.samples * 1e-6, epochs.rejections)
    for block in (lost, in_volts, epochs.take(slice(0))):
        assert add_block(None, block, is_target[: len(block)], CHANNELS, in_use) is None


def test_a_newcomer_who_has_shown_a_response_stays_through_a_long_lapse(tones, cohort):
    (awake, is_target), (bored, is_later_target) = tones(1, 18), tones(2, 282, 0)
    meeting = Epochs.join([awake, bored]), np.append(is_target, is_later_target)
    learned = score_meeting(*meeting, CHANNELS, cohort=cohort)
    assert learned.calibration.verdict is Verdict.WEAK
    assert learned.scores.llr[-150:].mean() < -0.3
    unmarked = replace(learned.meeting, was_counted=False)
    assert combine(CHANNELS, cohort=cohort, meeting=unmarked).verdict is Verdict.UNUSABLE


def test_a_block_that_lost_all_its_targets_does_not_bring_a_newcomer_in_untested(tones):
    epochs, is_target = tones(2, 6)
    lost = replace(epochs, rejections=tuple(Rejection.GAP if own else None for own in is_target))
    assert add_block(None, lost, is_target, CHANNELS, None) is None


def test_a_newcomers_scores_never_change_with_what_comes_later(tones, cohort):
    epochs, _ = tones(2, 30)
    whole, part = (
        score_newcomer(epochs.take(slice(n)), np.arange(n), CHANNELS, cohort).scores.llr
        for n in (150, 50)
    )
    assert whole.all()
    np.testing.assert_array_equal(whole[:50], part)
