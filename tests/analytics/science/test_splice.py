import pytest

from analytics.science.splice import CROWD, HOLD_S, RELEASE_S, Splice, Step

EMPTY = Splice(tolerance=0.035)


def test_a_step_is_held_whole_and_then_released_evenly():
    splice = EMPTY.hiding(Step(0.08, sd=0.1))
    times_s = 0, HOLD_S, HOLD_S + RELEASE_S / 4, HOLD_S + RELEASE_S / 2
    assert [splice.after(s).offset for s in times_s] == pytest.approx([0.08, 0.08, 0.06, 0.04])
    assert splice.after(HOLD_S + RELEASE_S) == EMPTY


def test_the_expected_size_owes_nothing_to_the_real_one():
    small, large = (EMPTY.hiding(s).after(99).hiding(s) for s in (Step(0, 0.04), Step(0.5, 0.04)))
    assert small.after(120).sd == large.after(120).sd > 0.04


def test_old_steps_go_faster_when_they_pile_up_but_a_new_one_is_still_held():
    piled = EMPTY
    for _ in range(4):
        piled = piled.hiding(Step(0.04, 0.04))
    later = piled.after(HOLD_S).hiding(Step(-0.01, 0.04)).after(HOLD_S)
    assert later.offset == pytest.approx(-0.01)


def test_a_crowd_that_comes_within_one_hold_is_released_at_once_and_an_older_step_is_not():
    older = EMPTY.hiding(Step(0.01, 0.01)).after(HOLD_S + 1)
    almost = older.hiding(Step(0.2, 0.01, people=CROWD - 1))
    assert almost.offset == pytest.approx(older.offset + 0.2)
    assert almost.hiding(Step(0.01, 0.01)) == older
