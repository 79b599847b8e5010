from dataclasses import replace

import numpy as np
import pytest

from analytics.science.experiments.report import StudyError
from analytics.science.p300.validation import area_under_curve
from analytics.science.papers.decisions.methods import PAPER_METHODS
from analytics.science.papers.decisions.study import study_decisions
from analytics.science.rounds.responses import Responses, Voter
from tests.support.voters import simulate_voter


def test_every_method_runs_and_the_planted_source_helps():
    rng = np.random.default_rng(0)
    voters = [simulate_voter(rng, 120, 6)[0] for _ in range(6)]
    no_headset = Responses(voters[0].responses.response_time_s)
    report = study_decisions([replace(voters[0], responses=no_headset), *voters[1:]])
    errors = report.figures["error_percent_by_method"]
    assert list(errors) == ["Majority", *(method.name for method in PAPER_METHODS)]
    assert errors["LTCCSP + RT + eyes"][2] < errors["RT"][2] < errors["Majority"][2]
    assert errors["Majority"][2] == pytest.approx(errors["Majority"][1])
    assert np.diff(list(report.figures["decision_time_s"].values())).min() > 0

    tests = report.blocks[-1]
    pairs = dict(zip(tests.columns, tests.rows[0], strict=True))
    assert "all 36 tests" in tests.caption
    assert pairs["LTCCSP + RT + eyes < Majority"] < 0.05


@pytest.mark.parametrize("method", PAPER_METHODS[2:4], ids=lambda method: method.name)
def test_held_out_weights_know_nothing_of_random_labels(method):
    rng = np.random.default_rng(0)
    voter = Voter(simulate_voter(rng, 200, 24)[0].responses, rng.random(200) < 0.7)
    weights = method.held_out_weights(voter)
    assert area_under_curve(weights[voter.correct], weights[~voter.correct]) < 0.6


def test_one_person_is_no_group():
    with pytest.raises(StudyError, match="two people"):
        study_decisions([simulate_voter(np.random.default_rng(0), 40, 2)[0]])
