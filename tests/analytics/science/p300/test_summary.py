"""Simulated people: these prove behaviour, not accuracy."""

import json

import numpy as np
import pytest

from analytics.science.p300.summary import Summary, rows_of


def test_json_round_trip_is_exact(summarise):
    summary = summarise(0)
    stored = Summary.from_dict(json.loads(json.dumps(summary.to_dict(), allow_nan=False)))
    assert stored.to_dict() == summary.to_dict()
    assert stored.channels == summary.channels
    np.testing.assert_array_equal(stored.noise.lags, summary.noise.lags)


def test_an_unknown_format_is_refused(summarise):
    with pytest.raises(ValueError, match="summary formats 1 and 2, not 3"):
        Summary.from_dict({**summarise(0).to_dict(), "format": 3})


def test_format_1_opens_as_a_summary_of_someone_who_was_not_counted(summarise):
    now = summarise(0).to_dict()
    stored = {name: value for name, value in now.items() if name != "was_counted"} | {"format": 1}
    assert Summary.from_dict(stored).to_dict() == now


def test_its_size_does_not_grow_with_the_epochs(summarise):
    short, long = (len(json.dumps(summarise(0, targets).to_dict())) for targets in (10, 200))
    assert long < 1.05 * short < 20_000


def test_pooling_in_steps_equals_pooling_at_once(summarise):
    first, second, third = (summarise(seed, 10 * (seed + 1)) for seed in range(3))
    at_once = Summary.pool([first, second, third])
    in_steps = Summary.pool([Summary.pool([first, second]), third])
    assert at_once.targets == in_steps.targets == 60
    np.testing.assert_allclose(at_once.means, in_steps.means, atol=2e-5)
    np.testing.assert_allclose(at_once.noise.lags, in_steps.noise.lags, atol=2e-5)
    np.testing.assert_allclose(at_once.scale_uv, in_steps.scale_uv)


def test_channels_are_found_however_they_are_spelled():
    assert rows_of(["Pz", "cz", "AUX", "Fz"], ["EEG CZ-Ref", "aux", "Pz"]) == [2, 0, 1, None]
