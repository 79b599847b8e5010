import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytics.science.group.evidence import MEMORY_S, carry, carry_one


@given(st.floats(-15, 15), st.floats(0, 200))
def test_equals_a_markov_chain_that_relaxes_to_even_odds(evidence, elapsed_s):
    p = 0.5 + (1 / (1 + np.exp(-evidence)) - 0.5) * np.exp(-elapsed_s / MEMORY_S)
    assert carry(evidence, elapsed_s) == pytest.approx(np.log(p / (1 - p)), abs=1e-7)


@given(st.floats(-60, 60), st.floats(0.01, 200) | st.just(0.0))
def test_one_number_is_carried_as_an_array_is(evidence, elapsed_s):
    assert carry_one(evidence, elapsed_s) == pytest.approx(carry(evidence, elapsed_s), abs=1e-9)


def test_arrays_broadcast_and_time_never_runs_backwards():
    left = carry(np.array([1e6, -2.0, 3.0]), np.array([0.0, -5.0, 1e9]))
    np.testing.assert_allclose(left, [1e6, -2, 0], atol=1e-12)


@pytest.mark.parametrize("interval_s", [1, 5, 10])
def test_any_amount_of_old_evidence_is_overturned_within_half_a_minute(interval_s):
    evidence = 1e6
    for _ in range(30 // interval_s):
        evidence = carry(evidence, interval_s) - 0.7  # The mean LLR at an AUC of 0.8.
    assert evidence < 0
