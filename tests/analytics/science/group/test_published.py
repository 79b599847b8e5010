"""Made-up ratios: these prove behaviour. `evaluation/test_absences.py` measures real ones."""

import numpy as np
import pytest

from analytics.science import published_share, track_share
from analytics.science.group.filter_state import FilterState
from analytics.science.group.published import PublishedTracker

ONSETS_S = 5.0 * np.arange(60)


def ratios(attending, seed=0):
    return np.random.default_rng(seed).normal(np.where(attending, 4.0, -4.0), 1)


def steady(people):
    return ratios(np.tile(np.arange(people) % 2 == 0, (len(ONSETS_S), 1)))


def test_nothing_changes_while_nobody_comes_or_goes():
    published, plain = (gauge(steady(12), ONSETS_S) for gauge in (published_share, track_share))

    for name in ("share", "low", "high", "p_majority"):
        np.testing.assert_array_equal(getattr(published, name), getattr(plain, name))


def test_there_is_no_figure_for_fewer_than_eight():
    llr = steady(8)
    llr[30:, 0] = np.nan

    share = published_share(llr, ONSETS_S).share

    assert np.isfinite(share[:30]).all()
    assert np.isnan(share[30:]).all()


@pytest.mark.parametrize("away", [slice(20, None), slice(20), slice(20, 24), slice(20, 35)])
def test_the_share_holds_while_one_who_attends_is_away(away):
    llr = steady(13)
    llr[away, 0] = np.nan

    assert np.ptp(published_share(llr, ONSETS_S).share[5:]) < 0.015


def test_the_share_still_follows_the_group_after_someone_left():
    llr = ratios(np.arange(60)[:, None] < np.r_[[40] * 6, [99] * 7])
    llr[20:, 12] = np.nan

    assert published_share(llr, ONSETS_S).share[-1] == pytest.approx(0.5, abs=0.06)


def test_a_crowd_that_leaves_together_is_not_hidden():
    llr = steady(40)
    llr[20:, ::2] = np.nan

    assert published_share(llr, ONSETS_S).share[30] < 0.1


def test_a_gain_check_in_which_everyone_counts_does_not_show_who_left_in_it():
    def step(attended):
        attending = np.tile([*[True, False] * 6, attended], (60, 1))
        attending[24:32] = True
        llr = ratios(attending)
        llr[28:, 12] = np.nan
        share = published_share(llr, ONSETS_S, checked=range(24, 32)).share
        return share[-10:].mean() - share[10:24].mean()

    assert step(True) == pytest.approx(step(False), abs=0.02)


def test_the_figure_stands_still_in_a_gain_check_only_if_someone_has_gone():
    attending = np.tile([True, False] * 20, (60, 1))
    attending[24:32] = True
    llr = ratios(attending)
    assert published_share(llr, ONSETS_S, checked=range(24, 32)).share[31] > 0.9

    llr[22:, 0] = np.nan
    share = published_share(llr, ONSETS_S, checked=range(24, 32)).share
    assert share[24:40] == pytest.approx(share[23], abs=0.03)


def test_a_stored_tracker_goes_on_as_it_would_have():
    llr, kept = steady(13), PublishedTracker()
    llr[10:, 0] = np.nan
    for onset_s, row in zip(ONSETS_S, llr, strict=True):
        restored = PublishedTracker.from_bytes(kept.to_bytes())
        assert restored.update(onset_s, row) == kept.update(onset_s, row)


def test_taking_the_skew_away_keeps_the_mean_and_the_spread():
    rng = np.random.default_rng(0)
    llr = rng.normal(np.where(np.arange(13) < 4, 0.5, -0.5), 1, (len(ONSETS_S), 13))
    state, person_weights = FilterState.blank(13), np.ones(13)
    for row in llr:
        state = state.after(5 / 60, row, person_weights)
    skewed = state.distribution(person_weights, shift=0.1)

    plain = skewed.without_skew()

    def moments(found):
        mean = (found.weights * found.means).sum()
        return mean, (found.weights * (found.sds**2 + (found.means - mean) ** 2)).sum()

    assert plain.means.shape[-1] == 1 < skewed.means.shape[-1]
    assert moments(plain) == pytest.approx(moments(skewed))
