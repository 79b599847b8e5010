import numpy as np
import pytest

from analytics.science.experiments.report import StudyError
from analytics.science.p300.epochs import TIMES_S
from analytics.science.papers.majority.rules import Averaging, Labelled, Voting
from tests.support.oddball import bump

SAME = [("Cz", "Pz")] * 4
MIXED = [("Fz", "Cz", "Pz"), ("pz",), ("TP9", "TP10"), ("P3", "P4", "C3")]


def epochs(channels, is_target, rng):
    sign = -1 if "TP9" in channels else 1
    response = sign * 10 * np.asarray(is_target)[:, None, None] * bump(TIMES_S, 0.4)
    return response + rng.normal(size=(len(is_target), len(channels), len(TIMES_S)))


def fitted(rule, headsets):
    rng, is_target = np.random.default_rng(0), np.arange(120) % 4 == 0
    return rule.fit(
        {n: Labelled(epochs(h, is_target, rng), is_target, h) for n, h in enumerate(headsets)}
    )


def probe(headsets, attending):
    rng = np.random.default_rng(attending)
    return {n: epochs(h, [n < attending], rng)[0] for n, h in enumerate(headsets)}


@pytest.mark.parametrize("headsets", [SAME, MIXED])
@pytest.mark.parametrize("rule", [Averaging, Voting])
def test_a_rule_counts_a_clear_group_and_breaks_ties_as_told(rule, headsets):
    for tie_is_majority in (False, True):
        judge = fitted(rule(tie_is_majority=tie_is_majority), headsets).judge
        rulings = [judge(probe(headsets, attending)) for attending in range(5)]
        assert [r.is_majority for r in rulings] == [False, False, tie_is_majority, True, True]
        assert [r.p_majority > 0.5 for r in rulings] == [r.is_majority for r in rulings]
        assert [r.share for r in rulings] == pytest.approx(np.arange(5) / 4, abs=0.1)


@pytest.mark.parametrize("rule", [Averaging, Voting])
def test_lost_epochs_and_strangers_are_not_counted_as_inattentive(rule):
    judge, heard = fitted(rule(), SAME).judge, probe(SAME, 4)
    heard[0][:] = heard[1][:] = np.nan
    ruling = judge({**heard, "stranger": heard[2]})
    assert (ruling.people, ruling.is_majority) == (2, True)
    assert judge({0: heard[0]}) is None
    assert judge({}) is None


def test_a_rule_with_too_few_epochs_is_refused():
    few = Labelled(np.zeros((8, 1, len(TIMES_S))), np.arange(8) < 2, ("Cz",))
    with pytest.raises(StudyError, match="Nobody has 5 clean targets"):
        Averaging().fit({"someone": few})
