import subprocess
import sys

import numpy as np
import pytest

from analytics.science import check_share
from tests.support.gaussian_meetings import evidence

D_PRIME = 1.2


def check(counting, rng, gain=1.0, **faults):
    """The arguments for one simulated check."""
    people = len(counting)
    targets = evidence(np.tile(counting, (8, 1)), rng, D_PRIME, gain, **faults)
    standards = evidence(np.zeros((21, people)), rng, D_PRIME, **faults)
    return targets, standards, np.full(people, D_PRIME)


def numbers(figure):
    return figure.low, figure.share, figure.high, figure.p_majority


@pytest.fixture
def usual():
    return check(np.arange(30) < 20, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("faults", "error"),
    [({}, 0.04), ({"gain": 0.5}, 0.08), ({"offset": 0.4}, 0.04), ({"gain": 1.6}, 0.04)],
)
def test_neither_a_gain_nor_an_offset_moves_the_share(faults, error):
    rng, rows = np.random.default_rng(0), []
    for count in np.arange(204) % 51:
        found, truth = check_share(*check(np.arange(50) < count, rng, **faults)), count / 50
        rows.append([abs(found.share - truth), found.low <= truth <= found.high])
    mean_error, coverage = np.mean(rows, axis=0)
    assert mean_error <= error
    assert coverage >= 0.85


@pytest.mark.parametrize("gain", [0.5, 0.7, 1.0])
def test_a_check_measures_the_gain(gain):
    found = check_share(*check(np.arange(200) < 160, np.random.default_rng(0), gain))
    assert found.gain.median == pytest.approx(gain / 0.9, rel=0.12)


def test_a_response_to_the_pitch_is_not_taken_for_counting_at_a_low_gain():
    targets, standards, separation = check(np.zeros(50), np.random.default_rng(0))
    pitch_llr = np.full(50, 0.7)

    assert check_share(targets, standards - 0.7, separation).share > 0.5
    assert check_share(targets, standards - 0.7, separation, pitch_llr=pitch_llr).share < 0.1


def test_people_and_epochs_that_are_out_change_nothing(usual):
    targets, standards, separation = usual
    more_targets = np.pad(targets, ((0, 1), (0, 2)), constant_values=np.nan)
    more_targets[:, -1] = 5.0
    more_standards = np.pad(standards, ((0, 3), (0, 2)), constant_values=0.0)

    found = check_share(more_targets, more_standards, [*separation, 1.0, np.nan])

    assert numbers(found) == pytest.approx(numbers(check_share(*usual)))


def test_people_with_no_evidence_widen_the_range_and_do_not_lower_the_share(usual):
    alone = check_share(*usual)
    found = check_share(*(np.pad(a, [(0, 0)] * (a.ndim - 1) + [(0, 30)]) for a in usual))

    assert found.share == pytest.approx(alone.share, abs=0.03)
    assert found.high - found.low > alone.high - alone.low


@pytest.mark.parametrize("shape", [(8, 0), (0, 5), (8, 5)])
def test_a_check_without_evidence_has_no_figure(shape):
    found = check_share(np.zeros(shape), np.zeros(shape), np.ones(shape[1]))
    assert (found.low, found.high, found.is_informative, found.gain) == (0, 1, False, None)


def test_faint_detectors_give_no_figure_however_their_epochs_fall():
    found = check_share(np.full((8, 6), -0.8), np.full((21, 6), -0.15), np.full(6, 0.6))
    assert found.high - found.low < 0.67
    assert not found.is_informative


@pytest.mark.parametrize("people", [1, 3, 3000])
@pytest.mark.parametrize("standards", [0, 21])
def test_any_llrs_give_an_ordered_range(people, standards):
    rng = np.random.default_rng(people)
    for values in ([np.inf], [-np.inf], [1e-9], [-np.inf, np.inf, np.nan, 0.0, 0.3]):
        llr = rng.choice(values, (8 + standards, people))
        low, share, high, p_majority = numbers(check_share(llr[:8], llr[8:], np.full(people, 2.0)))
        assert 0 <= low <= share <= high <= 1
        assert low < high
        assert 0 <= p_majority <= 1


@pytest.mark.parametrize(
    ("position", "wrong", "cause"),
    [
        (0, np.zeros(30), r"targets must have shape \(targets, people\), but has \(30,\)"),
        (1, np.zeros((30, 21)), r"standards must have shape \(standards, 30\)"),
        (2, 1.2, r"separation must have shape \(30,\), but has \(\)"),
        (2, np.full(30, -1.0), "not negative, but one is -1.0"),
    ],
)
def test_a_wrong_argument_is_named(usual, position, wrong, cause):
    with pytest.raises(ValueError, match=cause):
        check_share(*usual[:position], wrong, *usual[position + 1 :])


def test_it_imports_without_django():
    code = (
        "import sys; from analytics.science import check_share; sys.exit('django' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
