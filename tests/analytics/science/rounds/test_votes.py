import numpy as np
import pytest

from analytics.science.papers.decisions import groups
from analytics.science.rounds.votes import decide


def test_a_confident_person_outweighs_two_doubters():
    answers = [True, False, False], [0.5, 0.9, 1.2]
    assert decide(*answers, [0.25, 0.1, 0.1], seed=0).yes
    assert not decide(*answers, seed=0).yes


def test_ties_fall_either_way_but_always_the_same_way_for_a_seed():
    def tosses():
        return [decide([True, False], [1, 1], seed=seed) for seed in range(200)]

    assert tosses() == tosses()
    assert all(toss.tied for toss in tosses())
    assert 70 < sum(toss.yes for toss in tosses()) < 130


def test_only_the_fastest_count_when_asked():
    decision = decide([0, 1, 1, 0, 0, 0], [np.nan, 0.4, 0.6, 1, 2, 3], seed=0, fastest=2)
    assert (decision.yes, decision.voters, decision.time_s) == (True, 2, 0.6)


def test_no_answers_give_no_decision():
    assert decide([True], [np.nan], seed=0) is None
    assert decide([], [], seed=0) is None


def test_the_study_counts_votes_as_the_live_rule_does():
    rng = np.random.default_rng(0)
    right, weights, time_s = rng.random((4, 50)) < 0.7, rng.random((4, 50)), rng.random((4, 50))
    time_s[0, :10] = np.nan
    votes = np.where(right, weights, -weights) * ~np.isnan(time_s)
    study = groups.fastest_responders(votes, time_s, np.array([[0, 1, 2, 3]]))
    for fastest, (error, wait_s) in enumerate(study, start=1):
        trials = zip(right.T, time_s.T, weights.T, strict=True)
        live = [decide(*trial, seed=0, fastest=fastest) for trial in trials]
        assert error == pytest.approx(100 * np.mean([not d.yes for d in live]))
        assert wait_s == pytest.approx(np.mean([d.time_s for d in live]))
