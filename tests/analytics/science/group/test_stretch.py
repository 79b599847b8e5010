from dataclasses import astuple

import numpy as np
import pytest

from analytics.science import track_share
from analytics.science.group.stretch import mean_share
from tests.support.gaussian_meetings import LEVELS, attention, evidence, onsets


def steady(probes, shared_sd, share=0.5, reach=0.2, interval_s=5.0):
    columns = np.tile([[share], [share - reach], [share + reach], [shared_sd]], probes)
    return mean_share(interval_s * np.arange(probes), *columns)


def of_stretch(llr, stretch):
    track = track_share(llr, onsets(llr))
    columns = onsets(llr), track.share, track.low, track.high, track.shared_sd
    return mean_share(*(column[stretch] for column in columns))


def test_one_probe_keeps_its_own_range():
    assert astuple(steady(1, 0.03)) == pytest.approx((0.5, 0.3, 0.7))


def test_noise_averages_out_down_to_the_shared_error():
    highs = [steady(probes, 0.03).high for probes in (1, 6, 60, 20_000)]
    assert highs == sorted(highs, reverse=True)
    assert 0.5 + 1.64 * 0.03 < highs[-1] < 0.555


def test_probes_far_apart_are_independent_and_probes_at_one_moment_are_not():
    assert steady(4, 0.0, interval_s=1000).high == pytest.approx(0.6)
    assert steady(4, 0.0, interval_s=0).high == pytest.approx(0.7)


def test_figures_with_no_shared_sd_are_widened_and_never_narrowed():
    assert steady(100, np.nan).high > 0.7
    assert steady(100, np.nan, share=1.0, reach=0.0).low < 0.91


def test_no_range_has_zero_width():
    found = steady(50, 0.0, share=0.0, reach=0.0)
    assert found.low == 0 < found.high


def test_probes_with_no_figure_are_left_out_and_order_does_not_matter():
    rows = np.array([[0, 0.2, 0.1, 0.5, 0.02], [5, 0.4, 0.2, 0.5, 0.03], [40, 0.9, 0.6, 1, 0.05]])
    withheld = [7, None, None, None, None]
    assert mean_share(*zip(rows[2], withheld, *rows[:2], strict=True)) == mean_share(*rows.T)
    assert mean_share(*zip(withheld, strict=True)) is None
    assert mean_share([], [], [], [], []) is None


def test_columns_of_different_lengths_are_refused():
    with pytest.raises(ValueError, match="same shape"):
        mean_share([0, 5], [0.5], [0.4], [0.6], [0.03])


def test_uncertain_probes_widen_the_range_and_a_majority_of_them_leaves_no_mean():
    columns = 5.0 * np.arange(10), *np.tile([[0.5], [0.3], [0.7], [0.03]], 10)
    highs = [mean_share(*columns, uncertain=count).high for count in (0, 3, 10)]
    assert highs[0] + 0.03 < highs[1] < highs[2] - 0.03
    assert mean_share(*columns, uncertain=11) is None


def test_a_long_stretch_with_no_evidence_stays_wide():
    found = of_stretch(np.zeros((100, 12)), slice(None))
    assert found.high - found.low > 0.85


@pytest.mark.parametrize(
    ("people", "levels", "fault", "widest"),
    [
        (12, LEVELS[:48], {}, 0.36),
        (12, np.zeros(48), {}, 0.3),
        (12, np.full(48, 0.9), {"d_prime": 0.4}, 0.7),
        (200, LEVELS[:48], {"offset": 0.04}, 0.22),
        (200, LEVELS[:48], {"gain": 0.5}, 0.65),
    ],
)
def test_the_range_holds_the_true_mean_of_three_minutes(people, levels, fault, widest):
    rng, rows, stretch = np.random.default_rng(0), [], slice(12, None)
    for _ in range(12):
        attending = attention(levels, people, rng)
        found = of_stretch(evidence(attending, rng, **fault), stretch)
        rows.append([found.low <= attending[stretch].mean() <= found.high, found.high - found.low])
    coverage, width = np.mean(rows, axis=0)
    assert coverage >= 0.8
    assert width <= widest
