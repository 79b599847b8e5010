from dataclasses import replace

import numpy as np
import pytest

from analytics.science.experiments.report import StudyError
from analytics.science.p300.epochs import TIMES_S, Epochs
from analytics.science.papers.choice.assembled_rounds import Scored, draw_epochs, measure_polls
from analytics.science.papers.choice.played_round import PlayedRound, site_waves
from analytics.science.papers.choice.study import study_choice
from analytics.science.rounds.board import flash_order, rows_and_columns


def clear_round(channels):
    lines, order = rows_and_columns(3, 3), flash_order(6, 2, np.random.default_rng(0))
    wanted = lines[order.ravel(), 5]
    p300 = wanted[:, None, None] * np.exp(-(((TIMES_S - 0.35) / 0.08) ** 2))
    waves = site_waves(Epochs(p300.repeat(len(channels), axis=1), (None,) * 12), channels)
    return PlayedRound(
        np.tile(6.0 * wanted - 3, (2, 1)), lines, order, 5, 0.25, np.array([waves] * 2)
    )


def simulated_person(count, rng):
    is_target = np.arange(count) % 3 == 0
    return Scored(rng.normal(2.25 * (is_target - 0.5), 1.5), np.empty(0), is_target, 0.2)


def test_every_rule_reads_a_clear_round_at_the_full_rate():
    figures = study_choice([clear_round(["Pz"])]).figures
    accuracy = figures["accuracy_percent"]
    for name in ("Posterior", "Sum", "Product", "Max", "Min", "Consensus", "1: P3b peak"):
        assert accuracy[name][2] == {1: 100, 2: 100}
    assert "7: P3a peak at Fz" not in accuracy
    assert figures["itr_bpm"]["Posterior"][2][1] == pytest.approx(np.log2(9) * 60 / 1.5)


def test_a_round_without_evidence_or_sites_is_at_chance():
    played = clear_round(["TP9"])
    accuracy = study_choice([replace(played, llr=0 * played.llr)]).figures["accuracy_percent"]
    assert [own[2][1] for own in accuracy.values()] == pytest.approx([100 / 9] * 8)


def test_seats_that_share_a_person_never_share_an_epoch():
    rng = np.random.default_rng(0)
    people, wanted = [simulated_person(60, rng)] * 2, np.tile(np.arange(12) < 4, (10, 1))
    rows = draw_epochs(people, wanted, rng)
    assert sorted(rows.ravel()) == list(range(120))
    assert (np.tile(people[0].is_target, 2)[rows] == wanted).all()
    with pytest.raises(StudyError, match="fewer seats"):
        draw_epochs(people, np.vstack([wanted, wanted]), rng)


def test_intervals_of_larger_simulated_polls_hold_the_true_share():
    rng = np.random.default_rng(0)
    assert measure_polls([simulated_person(9000, rng)], 20, rng, seats=100)["coverage"] > 85
