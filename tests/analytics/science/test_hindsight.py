import numpy as np
import pytest

from analytics.science.evaluation import findings
from analytics.science.evaluation.accuracy import read_people
from analytics.science.group import group_sizes, share_readings
from analytics.science.hindsight import Readings


def listed(levels, at_s=None):
    at_s = 5.0 * np.arange(len(levels)) if at_s is None else at_s
    values = levels + np.random.default_rng(0).normal(0, 0.05, len(levels))
    found = Readings(at_s, at_s + 5, values, np.full(len(levels), 0.05)).stretches()
    return [(own.from_s, own.to_s, int(np.sign(own.size))) for own in found]


def test_near_dips_stay_apart_and_a_peak_is_listed_too():
    levels = np.repeat([0.6, 0.2, 0.6, 0.2, 0.6, 0.9, 0.6], [40, 12, 6, 12, 40, 10, 40])

    assert listed(levels) == [(200, 260, -1), (290, 350, -1), (550, 600, 1)]


def test_no_stretch_bridges_a_pause():
    levels, at_s = np.repeat([0.8, 0.3, 0.8], [40, 20, 40]), 5.0 * np.arange(100)

    assert listed(levels, at_s + 300 * (at_s >= 250)) == [(200, 250, -1), (550, 600, -1)]


@pytest.mark.parametrize("count", [0, 1, 2])
def test_a_meeting_with_hardly_any_figures_lists_nothing(count):
    share = np.full(count, 0.5)

    assert (
        share_readings.of_probes(
            5.0 * np.arange(count), share, share - 0.1, share + 0.1
        ).stretches()
        == []
    )


def test_one_low_check_among_others_is_a_dip():
    share, at_s = np.array([0.8, 0.85, 0.3, 0.75, 0.8]), 300.0 * np.arange(5)

    (dip,) = share_readings.of_checks(
        at_s, at_s + 35, share, share - 0.12, share + 0.12
    ).stretches()

    assert (dip.from_s, dip.to_s, dip.size) == (600, 635, pytest.approx(-0.5))


@pytest.fixture(scope="module")
def spellers(recordings):
    return [person.held_out(None)[1] for person in read_people(recordings, "speller-8ch")]


def test_a_drop_in_real_epochs_is_found_with_its_edges_and_a_steady_meeting_lists_none(spellers):
    found = findings.measure_dips(spellers, meetings=20, seed=0)

    assert found.placed >= 90
    assert found.false <= 10


def test_equal_groups_seldom_differ_and_planned_groups_mostly_find_their_difference(spellers):
    planned = group_sizes.people_needed(0.3, group_sizes.share_variance(2, 16, steadiness=1))

    assert findings.percent_differing(spellers, 12, 16, 0, pairs=1000, seed=0) <= 12
    assert 72 <= findings.percent_differing(spellers, planned, 16, 0.3, pairs=300, seed=0) <= 90
