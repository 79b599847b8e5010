import subprocess
import sys

import numpy as np
import pytest

from analytics.science.rounds.board import cell_log_likelihood, rows_and_columns
from analytics.science.rounds.shared_choice import shared_choice


def wanting(cell, strength):
    return strength * (np.arange(36) == cell)


def test_evidence_adds_up_over_people_until_the_choice_is_sure():
    alone, together = (shared_choice([wanting(7, 2.5)] * people) for people in (1, 5))
    assert (alone.cell, alone.sure) == (7, False)
    assert (together.cell, together.sure) == (7, True)


def test_one_overconfident_person_cannot_outvote_four():
    assert shared_choice([wanting(7, 4)] * 4 + [wanting(20, 5000)]).cell == 7


def test_people_without_evidence_change_nothing():
    watching = [wanting(7, 2)] * 3
    crowded = shared_choice(watching + [np.zeros(36)] * 100)
    assert crowded.people == 3
    assert crowded.posterior == pytest.approx(shared_choice(watching).posterior)


def test_nobody_gives_no_choice():
    assert shared_choice(np.zeros((0, 36))).probability == pytest.approx(1 / 36)


def test_a_group_that_looks_away_is_seldom_sure():
    lines, rng = rows_and_columns(6, 6), np.random.default_rng(0)
    rounds = cell_log_likelihood(rng.normal(-2, 2, (200, 10, 5, 12)), lines).cumsum(axis=1)
    stopped = [any(shared_choice(so_far).sure for so_far in own) for own in rounds]
    assert np.mean(stopped) < 0.02


def test_the_estimators_import_no_heavy_library():
    code = (
        "import sys; from analytics.science.rounds import confidence, poll, shared_choice, votes;"
        "print([m for m in ('sklearn', 'scipy.signal', 'django') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
