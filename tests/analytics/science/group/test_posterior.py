import itertools
import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.science import count_posterior


@given(st.lists(st.floats(-30, 30), max_size=8))
def test_equals_brute_force_enumeration(llr):
    expected = np.zeros(len(llr) + 1)
    for states in itertools.product([0, 1], repeat=len(llr)):
        expected[sum(states)] += math.exp(np.dot(states, llr)) / math.comb(len(llr), sum(states))
    np.testing.assert_allclose(count_posterior(llr), expected / expected.sum(), rtol=1e-9)


def test_leading_axes_are_separate_groups():
    llr = np.random.default_rng(0).normal(size=(2, 3, 5))
    np.testing.assert_allclose(count_posterior(llr)[1, 2], count_posterior(llr[1, 2]))


def test_thousands_of_people_with_extreme_evidence_are_counted():
    llr = np.repeat([np.inf, 1e300, 800, -800, -np.inf], 600)
    assert count_posterior(llr)[1800] == pytest.approx(1)


@pytest.mark.parametrize("people", [0, 1, 5, 12, 2000])
def test_no_evidence_leaves_a_flat_posterior(people):
    posterior = count_posterior(np.zeros(people))
    np.testing.assert_allclose(posterior, 1 / (people + 1), rtol=1e-6)


def test_nan_is_no_evidence():
    np.testing.assert_array_equal(count_posterior([np.nan, 2]), count_posterior([0, 2]))


def test_the_web_process_imports_no_heavy_library():
    code = (
        "import sys\n"
        "from analytics.science.group import evidence, posterior\n"
        "from analytics.science.p300 import calibration, epochs, quality\n"
        "print({'django', 'mne', 'scipy.signal', 'scipy.stats', 'sklearn'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
