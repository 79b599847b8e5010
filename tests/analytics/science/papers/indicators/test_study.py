from dataclasses import replace

import numpy as np
import pytest

from analytics.science.papers.indicators.peaks import TIMES_S, indicators, responses
from analytics.science.papers.indicators.selection import CHANCE, hit_rates
from analytics.science.papers.indicators.study import study
from tests.support.oddball import bump, oddball, sample_of


def test_the_indicators_of_a_drawn_response():
    def wave(*peaks):
        return sum(size * bump(TIMES_S, at_s, 0.02) for size, at_s in peaks)

    target = np.array([wave((-3, 0.2), (8, 0.4)), wave((4, 0.24), (9, 0.5)), wave((5, 0.28))])
    standard = np.array([wave((-1, 0.16), (2, 0.6))] * 3)
    assert indicators(target, standard) == pytest.approx([8, -3, 11, 8, 400, 200, 200, 4, 5])


def test_a_tie_is_shared_and_a_missing_site_has_no_rate():
    values = np.array([[[2, 1, np.nan], [1, 1, np.nan]], [[0, 1, np.nan], [1, 0, np.nan]]])
    np.testing.assert_array_equal(hit_rates(values), [50, 75, np.nan])


def test_eog_past_100_microvolts_rejects_its_epoch():
    run = oddball(0, events=60, interval_s=2.0)
    eog_uv, burst = np.zeros_like(run.samples_uv[:1]), np.sin(np.arange(40) * np.pi / 2)
    for event, size_uv in ((10, 130), (20, -130), (30, 70)):
        eog_uv[0, run.events[event].sample :][:40] = size_uv * burst * np.hanning(40)
    assert responses([run]).rejected == 0
    assert responses([replace(run, eog_uv=eog_uv)]).rejected == 2


def test_each_person_gets_the_indicator_that_suits_them():
    frontal = oddball(0, {"Fz": 15.0, "Cz": 0.0, "Pz": 0.0}, latency_s=0.24)
    parietal = oddball(1, {"P3": 15.0}, latency_s=0.45)
    report = study(sample_of([frontal, parietal]))
    assert [row[1] for row in report.blocks[-1].rows] == ["7", "1"]
    assert min(report.figures["hit_rate"][way] for way in ("best", "weighted")) > 90
    assert "stands in for Pz" in " ".join(report.notes)


def test_a_fading_p300_shows_as_early_against_late():
    runs = [oddball(seed, {"Pz": 20.0}, noise_uv=3.0) for seed in range(4)]
    for run in runs:
        run.samples_uv[:, run.samples_uv.shape[1] // 2 :] *= 0.5
    _, early, late, p, *_ = study(sample_of(runs)).blocks[1].rows[0]
    assert late == pytest.approx(early / 2, rel=0.1)
    assert p < 0.001


def test_shuffled_labels_give_chance():
    report = study(sample_of(map(oddball, range(8)), shuffle=True), averaged=5)
    assert list(report.figures["hit_rate"].values()) == pytest.approx([CHANCE] * 11, abs=4)
