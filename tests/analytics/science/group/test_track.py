from dataclasses import astuple

import numpy as np
import pytest

from analytics.science import count_posterior, track_share
from analytics.science.group.track import track_groups
from tests.support.gaussian_meetings import LEVELS, attention, evidence, onsets


def table(llr, onsets_s=None, **options):
    """Every figure, as (figures, probes)."""
    track = track_share(llr, onsets(llr) if onsets_s is None else onsets_s, **options)
    return np.array(astuple(track), dtype=float)


def judged(people, meetings=2, levels=LEVELS, swap=0.05, interval_s=5.0, **faults):
    """Coverage, mean error and mean width."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(meetings):
        attending = attention(levels, people, rng, swap)
        llr, truth = evidence(attending, rng, **faults), attending.mean(axis=1)
        share, low, high = table(llr, onsets(llr, interval_s))[:3]
        rows.append([(low <= truth) & (truth <= high), abs(share - truth), high - low])
    return np.mean(rows, axis=(0, 2))


@pytest.fixture
def llr():
    rng = np.random.default_rng(0)
    llr = evidence(attention(LEVELS[:40], 9, rng), rng)
    llr[rng.random(llr.shape) < 0.1] = llr[:12, 7] = llr[20:, 2] = np.nan
    return llr


@pytest.mark.parametrize(
    ("people", "error", "width"), [(3, 0.2, 0.7), (12, 0.1, 0.42), (500, 0.025, 0.2)]
)
def test_the_range_holds_the_truth_and_the_error_falls_with_size(people, error, width):
    found = judged(people, meetings=4)
    assert found[0] >= 0.88
    assert found[1] <= error
    assert found[2] <= width


@pytest.mark.parametrize(
    "fault", [{"offset": 0.05}, {"offset": -0.05}, {"gain": 0.85}, {"gain": 0.7}, {"gain": 0.5}]
)
def test_a_crowds_range_allows_for_error_that_everyone_shares(fault):
    assert judged(500, **fault)[0] >= 0.85


def test_a_halved_p300_does_not_turn_a_clear_majority_into_a_clear_minority():
    rng = np.random.default_rng(0)
    llr = evidence(attention(np.full(40, 0.8), 200, rng), rng, gain=0.5)
    track = track_share(llr, onsets(llr))
    assert np.median(track.high) > 0.8
    assert np.median(track.p_majority) > 0.3


def test_a_crowd_notices_within_minutes_that_the_p300_has_halved():
    rng = np.random.default_rng(0)
    gain = np.repeat([1.0, 0.5], [48, 72])[:, None]
    llr = evidence(attention(np.full(120, 0.8), 200, rng), rng, gain=gain)
    assert np.median(track_share(llr, onsets(llr)).high[-24:]) > 0.8


@pytest.mark.parametrize("levels", [LEVELS, np.full(60, 0.3)])
def test_a_restless_crowd_is_not_mistaken_for_one_with_a_small_p300(levels):
    coverage, error, _ = judged(500, levels=levels, swap=1.0)
    assert coverage >= 0.9
    assert error <= 0.07


@pytest.mark.parametrize("interval_s", [0.7, 12.0, 300.0])
def test_the_range_holds_at_any_pace_of_probes(interval_s):
    assert judged(50, interval_s=interval_s, swap=1 - np.exp(-interval_s / 90))[0] >= 0.85


def test_a_step_is_half_followed_within_three_probes():
    rng = np.random.default_rng(0)
    levels = np.repeat([0.8, 0.4], [20, 3])
    shares = [table(evidence(attention(levels, 50, rng), rng))[0, -1] for _ in range(10)]
    assert np.mean(shares) < 0.55


@pytest.mark.parametrize("people", [1, 3, 2000])
@pytest.mark.parametrize("truth", [0, 1])
def test_certainty_gives_a_range_that_holds_the_truth_and_has_a_width(people, truth):
    share, low, high = table(np.full((15, people), np.inf if truth else -np.inf))[:3]
    assert np.all((low <= truth) & (truth <= high))
    assert np.all((low <= share) & (share <= high))
    assert np.all(high - low > 0.01)
    assert abs(share[-1] - truth) < 0.02


def test_a_long_certainty_is_still_overturned():
    llr = np.repeat([np.inf, -np.inf], [300, 3])[:, None] * np.ones(5)
    assert table(llr)[0, -1] < 0.05
    assert np.isfinite(table(llr, np.zeros(len(llr)))).all()


def test_a_small_groups_band_does_not_move_in_whole_people():
    ends = [table([[1.0, -1.0, 2.0, 0.5, llr]])[1:3, 0] for llr in np.linspace(-3, 3, 61)]
    assert np.abs(np.diff(ends, axis=0)).max() < 0.02


@pytest.mark.parametrize("people", [0, 4, 500])
@pytest.mark.parametrize("nothing", [0.0, np.nan])
def test_no_evidence_leaves_the_range_wide(people, nothing):
    track = track_share(np.full((30, people), nothing), 5.0 * np.arange(30))
    assert track.share == pytest.approx(0.5, abs=1e-6)
    assert np.all(track.high - track.low > 0.85)
    assert not track.is_informative.any()


def test_a_probe_with_nobody_in_the_count_is_not_informative():
    llr = np.full((12, 20), 2.0)
    llr[10] = np.nan
    assert track_share(llr, onsets(llr)).is_informative[-3:].tolist() == [True, False, True]


def test_a_tie_is_no_majority():
    assert table(np.tile([8.0, -8.0], (5, 3)))[3, -1] < 0.1


def test_one_probe_agrees_with_the_exact_count():
    llr = np.array([3.0, 2.0, 2.5, -1.0, 1.0, 0.5, 3.0, -2.0, 1.5, 2.0, 0.0, 1.0])
    assert table([llr])[0, 0] == pytest.approx(count_posterior(llr) @ np.arange(13) / 12, abs=0.03)


def test_no_figure_uses_a_later_probe(llr):
    assert np.array_equal(table(llr)[:, :25], table(llr[:25]))


def test_neither_order_nor_people_never_seen_change_a_figure(llr):
    padded = np.hstack([llr, np.full((len(llr), 5), np.nan)])
    shuffled = np.random.default_rng(0).permutation(padded, axis=1)
    assert np.abs(table(shuffled) - table(llr)).max() < 1e-12


def test_with_no_memory_each_probe_stands_alone(llr):
    alone = np.hstack([table([row]) for row in llr])
    assert np.abs(table(llr, np.zeros(len(llr)), memory_s=0) - alone).max() < 1e-12


def test_a_longer_memory_gives_a_steadier_share():
    rng = np.random.default_rng(0)
    llr = evidence(attention(np.full(60, 0.7), 12, rng, swap=0), rng)
    moves = [np.diff(table(llr, memory_s=memory_s)[0]).std() for memory_s in (1e-9, 10, 60, 600)]
    assert moves == sorted(moves, reverse=True)


def test_a_long_gap_forgets_everything():
    llr = np.array([[4.0] * 8, [0.0] * 8])
    assert table(llr, [0, 1800])[0] == pytest.approx([1, 0.5], abs=0.02)


def test_no_probes_give_empty_arrays():
    assert table(np.zeros((0, 4))).shape == (6, 0)


@pytest.mark.parametrize(
    ("llr", "onsets_s", "memory_s", "named"),
    [
        ([1.0, 2.0], [0, 5], 60, "llr must"),
        ([[1.0], [2.0]], [0], 60, "onsets_s must"),
        ([[1.0]], [np.nan], 60, "onset must"),
        ([[1.0]], [0], 601, "memory_s must"),
        ([[1.0]], [0], np.nan, "memory_s must"),
    ],
)
def test_bad_input_is_named(llr, onsets_s, memory_s, named):
    with pytest.raises(ValueError, match=named):
        track_share(llr, onsets_s, memory_s=memory_s)


def test_groups_tracked_together_get_the_figures_that_they_get_alone():
    llr = np.random.default_rng(0).normal(size=(6, 3, 8))
    *_, state = track_groups(llr, 5.0)
    distribution = state.distribution(np.ones(8))
    low, share, high = distribution.low_share_high()
    alone = np.transpose([table(llr[:, group])[:4, -1] for group in range(3)])
    assert np.array([share, low, high, distribution.p_majority()]) == pytest.approx(alone)


def test_an_error_that_a_cohort_lends_to_everyone_widens_a_crowds_range_but_not_its_share():
    attending = np.arange(300) < 150
    llr = np.random.default_rng(0).normal(attending - 0.5, size=(10, 300))
    onsets_s = 5 * np.arange(10)
    own, half, lent = (
        track_share(llr, onsets_s, shared_error=errors)
        for errors in (None, np.tile([0.3, np.nan], 150), np.full(300, 0.3))
    )
    assert own.low[-1] > half.low[-1] + 0.03 > lent.low[-1] + 0.06
    assert lent.share[-1] == pytest.approx(own.share[-1], abs=0.06)
