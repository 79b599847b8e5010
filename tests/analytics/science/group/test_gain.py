import numpy as np
import pytest

from analytics.science import check_share, track_share
from analytics.science.group.tracker import Tracker
from tests.support.gaussian_meetings import evidence, onsets

PEOPLE = 100
SEPARATION = np.full(PEOPLE, 1.5)


def heard(share, probes, rng, **faults):
    return evidence(np.tile(np.arange(PEOPLE) < share * PEOPLE, (probes, 1)), rng, 1.5, **faults)


def gain_of(share, rng, **faults):
    targets, standards = heard(share, 8, rng, **faults), heard(0, 28, rng, **faults)
    return check_share(targets, standards, SEPARATION).gain


@pytest.mark.parametrize("faults", [{"gain": 0.5}, {"gain": 0.5, "offset": -0.2}, {}])
@pytest.mark.parametrize("in_check", [0.5, 1.0])
def test_the_gauge_takes_a_checks_gain_and_not_its_share(faults, in_check):
    rng = np.random.default_rng(0)
    llr, gains = heard(0.8, 24, rng, **faults), {0: gain_of(in_check, rng, **faults)}

    track = track_share(llr, onsets(llr), separation=SEPARATION, gains=gains)

    assert track.share[6:].mean() == pytest.approx(0.8, abs=0.09)
    assert track.is_informative[6:].all()


def test_a_check_in_which_nobody_counts_leaves_the_gain_as_it_was():
    rng = np.random.default_rng(0)
    earlier = gain_of(0.8, rng)
    assert gain_of(0, rng).following(earlier).median == pytest.approx(earlier.median, rel=0.03)


def test_a_new_check_overturns_an_old_gain_and_an_old_gain_grows_uncertain():
    rng = np.random.default_rng(0)
    full = gain_of(0.8, rng)

    assert gain_of(0.8, rng, gain=0.5).following(full.after(180)).median < 0.7
    spans = [np.ptp(full.after(elapsed_s).ratios()[0]) for elapsed_s in (0, 180, 3600)]
    assert spans == sorted(spans)
    assert spans[-1] > 2 * spans[0]


def test_the_gain_outlasts_a_fresh_start_and_a_save():
    rng = np.random.default_rng(0)
    tracker, llr = Tracker(), heard(0.8, 2, rng, gain=0.5)
    tracker.update(0.0, llr[0])
    tracker.take_gain(gain_of(0.8, rng, gain=0.5))

    restored, fresh = Tracker.from_bytes(tracker.to_bytes()), tracker.afresh()
    figures = [t.update(5.0, llr[1], separation=SEPARATION) for t in (tracker, restored, fresh)]

    assert figures[0] == figures[1]
    assert figures[2].share > Tracker().update(5.0, llr[1]).share + 0.15


def test_gains_need_the_separations():
    with pytest.raises(ValueError, match="separation"):
        track_share(np.ones((2, 3)), [0, 5], gains={0: gain_of(1, np.random.default_rng(0))})
