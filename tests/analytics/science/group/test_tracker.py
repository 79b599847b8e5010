from dataclasses import astuple

import numpy as np
import pytest

from analytics.science import count_posterior, track_share
from analytics.science.group.tracker import FADE_S, Tracker
from analytics.science.p300.validation import area_under_curve
from tests.support.gaussian_meetings import evidence, onsets

STAYERS = [3.0, 3.0, -3.0, -3.0, 3.0]


def figures(rows):
    tracker = Tracker()
    return np.array([astuple(tracker.update(5.0 * n, row)) for n, row in enumerate(rows)])


def test_a_stored_tracker_that_gains_people_gives_the_figures_of_track_share():
    llr = np.random.default_rng(0).normal(size=(20, 7))
    llr[:8, 5:] = llr[12:, 1] = np.nan
    state, found = Tracker(memory_s=45).to_bytes(), []
    for probe, row in enumerate(llr):
        tracker = Tracker.from_bytes(state)
        assert tracker.to_bytes() == state
        found.append(astuple(tracker.update(5.0 * probe, row[: 5 if probe < 8 else 7])))
        state = tracker.to_bytes()
    expected = astuple(track_share(llr, onsets(llr), memory_s=45))
    assert np.abs(np.transpose(found) - expected).max() < 1e-12


def test_the_state_of_500_people_is_small():
    tracker = Tracker()
    tracker.update(0, np.ones(500))
    assert len(tracker.to_bytes()) < 300_000


@pytest.mark.parametrize(
    "spoil", [lambda s: b"", lambda s: s[:-8], lambda s: s + b"0", lambda s: b"\x09" + s[1:]]
)
def test_a_state_of_another_format_or_length_is_refused(spoil):
    with pytest.raises(ValueError, match=r"state|format"):
        Tracker.from_bytes(spoil(Tracker().to_bytes()))


def test_a_refused_probe_changes_nothing():
    tracker = Tracker()
    tracker.update(0, STAYERS)
    state = tracker.to_bytes()
    with pytest.raises(ValueError, match="at least the 5 people"):
        tracker.update(5, STAYERS[:4])
    assert tracker.to_bytes() == state


def test_an_earlier_onset_counts_as_the_latest():
    late, equal = Tracker(), Tracker()
    assert [late.update(t, STAYERS) for t in (9, 4, 14)] == [
        equal.update(t, STAYERS) for t in (9, 9, 14)
    ]


def test_leaving_looks_like_staying_with_no_evidence_and_then_fades():
    before = [[*STAYERS, -3.0]] * 10
    left = figures(before + [[*STAYERS, np.nan]] * 12)
    assert np.array_equal(left[:11], figures([*before, [*STAYERS, 0.0]]))
    assert np.abs(np.diff(left[9:, 0])).max() < 0.03
    assert left[[9, -1], 0] == pytest.approx([3 / 6, 3 / 5], abs=0.02)


def test_a_newcomer_has_no_weight_at_first_and_then_fades_in():
    before = [STAYERS] * 10
    bored, keen = (figures(before + [[*STAYERS, llr]] * 12) for llr in (-3.0, 3.0))
    assert np.array_equal(bored[:11], keen[:11])
    assert np.abs(np.diff(bored[9:, 0])).max() < 0.03
    assert (bored[-1, 0], keen[-1, 0]) == pytest.approx((3 / 6, 4 / 6), abs=0.02)


def test_a_pause_in_the_probes_does_not_cut_a_fade_short():
    tracker = Tracker()
    for onset_s, row in [(0, STAYERS), (5, [*STAYERS, 3.0]), (600, [*STAYERS, 3.0])]:
        tracker.update(onset_s, row)
    assert tracker.weights == pytest.approx([1, 1, 1, 1, 1, 1 / 3])


def test_the_first_to_come_does_not_stand_for_a_crowd_that_follows():
    assert figures([[3.0]] * 5 + [[3.0] + [-3.0] * 20])[-1, 0] < 0.2


def test_nothing_of_a_leavers_own_stays_in_the_state():
    tracker = Tracker()
    for onset_s in np.arange(0, 30 + FADE_S, 5):
        tracker.update(onset_s, [*STAYERS, 3.0 if onset_s < 15 else np.nan, np.nan])
    leaver, never_seen = tracker._state.beliefs.T[-2:]
    assert leaver == pytest.approx(never_seen, abs=1e-12)


@pytest.mark.parametrize("leaves", [True, False])
def test_subtracting_figures_does_not_show_whether_one_of_six_attends(leaves):
    """Three of the six attend, so only the step could say whether the sixth is among them."""
    rng, guesses, plain_guesses = np.random.default_rng(0), [], []
    for attends in [True, False] * 100:
        llr = evidence(np.tile([1, 1, 0, 0, not attends, attends], (5, 1)), rng, d_prime=2.0)
        if not leaves:
            # A newcomer is not yet in the figure, which should show the same five either way.
            llr[:, 4] = evidence(np.zeros(5), rng, d_prime=2.0)
        llr[slice(4, None) if leaves else slice(4), 5] = np.nan
        counts = np.array([6, -5] if leaves else [-5, 6])
        guesses.append(track_share(llr, onsets(llr)).share[-2:] @ counts)
        # The control takes the exact count afresh from whoever is there, and must give them away.
        plain = [count_posterior(np.nansum(llr[: n + 1, ~np.isnan(llr[n])], 0)) for n in (3, 4)]
        plain_guesses.append([p @ np.linspace(0, 1, len(p)) for p in plain] @ counts)

    def auc(scores):
        return area_under_curve(np.array(scores[::2]), np.array(scores[1::2]))

    assert auc(plain_guesses) > 0.85
    assert auc(guesses) < 0.62
