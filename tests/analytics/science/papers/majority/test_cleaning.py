from dataclasses import replace

import numpy as np
import pytest

from analytics.science.experiments.sample import subject_from_runs
from analytics.science.papers.filtered_runs import Labelled
from analytics.science.papers.majority.people import TIMES_S, prepare
from analytics.science.papers.majority.waves import Normalisation, class_means, fit_adapters, size
from analytics.science.papers.majority.woody import woody_lags
from tests.support.oddball import RATE_HZ, bump, oddball


def later_epochs(run):
    member = prepare(subject_from_runs([run], ["target"], ["standard"]), seed=0)
    return member.later.usable(), member.blinks_removed


def test_ica_removes_injected_blinks_and_keeps_the_p300():
    run, rng = oddball(0), np.random.default_rng(1)
    times_s = np.arange(run.samples_uv.shape[1]) / RATE_HZ
    blinks = 200 * bump(times_s[:, None], rng.uniform(0, times_s[-1], 60), 0.08).sum(axis=1)
    blinking = replace(run, samples_uv=run.samples_uv + np.outer([0.5, 0.25, 0.1], blinks))
    eog_uv = (blinks + rng.normal(0, 3, len(blinks)))[None]

    truth, _ = later_epochs(run)
    dirty, skipped = later_epochs(blinking)
    cleaned, removed = later_epochs(replace(blinking, eog_uv=eog_uv))

    assert (skipped, removed) == (None, 1)
    left, before = ((e.samples_uv - truth.samples_uv).std() for e in (cleaned, dirty))
    assert left < 0.1 * before
    p300, kept = (class_means(epochs, TIMES_S)[0][2].max() for epochs in (truth, cleaned))
    assert p300 > 4
    assert kept == pytest.approx(p300, rel=0.05)


def test_an_eye_channel_that_is_flat_counts_as_none():
    run = oddball(0, events=80)
    assert later_epochs(replace(run, eog_uv=0 * run.samples_uv[:1]))[1] is None


def test_woody_recovers_injected_latencies():
    lags = np.array([0, 3, -2, 1, -3, 2, -1, 0, 0])
    waves = bump(TIMES_S, 0.4 + lags[:, None, None] / 32)
    noise = np.random.default_rng(0).normal(0, 0.08, (len(lags), 2, len(TIMES_S)))
    assert woody_lags(waves + noise, most_lag=3).tolist() == lags.tolist()


def test_alignment_brings_peoples_peaks_together():
    is_target = np.array([True, False])
    people = [
        Labelled(is_target[:, None, None] * bump(TIMES_S, peak_s), is_target, ("Pz",))
        for peak_s in (10 / 32, 12 / 32, 15 / 32)
    ]
    adapters = fit_adapters(people, TIMES_S, Normalisation.NONE, align=True)
    peaks = [adapt(p.samples_uv)[0].argmax() for adapt, p in zip(adapters, people, strict=True)]
    assert peaks == [12, 12, 12]


def test_the_four_normalisations():
    target, standard = np.array([[-2.0, 6.0]]), np.array([[-1.0, 1.0]])
    assert [size(target, standard, way) for way in Normalisation] == [1, 6, 5, 4]
