from dataclasses import replace

import numpy as np
import pytest

from analytics.science.papers.filtered_runs import cut, filtered
from tests.support.oddball import RATE_HZ, oddball

TIMES_S = np.arange(-2, 8) / 20


def epochs(run):
    return cut(filtered([run], (0.1, 10.0)), TIMES_S, run.channels).samples_uv


def test_the_band_passes_unshifted_and_the_rest_goes():
    run = oddball(0, {"Cz": 0.0}, events=100)
    times_s = np.arange(run.samples_uv.shape[1]) / RATE_HZ
    wanted = np.sin(2 * np.pi * 3 * times_s)
    noisy = replace(run, samples_uv=(5000 + wanted + np.sin(2 * np.pi * 35 * times_s))[None])
    onset = run.events[50].sample
    expected = wanted[onset + np.round(TIMES_S * RATE_HZ).astype(int)]
    assert epochs(noisy)[50, 0] == pytest.approx(expected, abs=0.02)


def test_a_gap_costs_one_epoch_and_a_step_at_a_break_none():
    run = oddball(0, events=40, interval_s=1.0)
    gap, hole, step = (run.events[i].sample for i in (10, 20, 30))
    run.samples_uv[0, gap : gap + 20] = run.samples_uv[1, hole : hole + 2] = np.nan
    run.samples_uv[:, step - 30 :] += 20_000
    samples = epochs(replace(run, breaks=(step - 30,)))
    assert np.flatnonzero(np.isnan(samples).any(axis=(1, 2))).tolist() == [10]
    assert np.nanmax(np.abs(samples)) < 30
