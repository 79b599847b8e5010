from collections import Counter

import numpy as np
import pytest

from analytics.rounds import designs


@pytest.mark.parametrize(
    ("name", "options", "cells", "lines"),
    [
        ("pictograms", "", 9, 6),
        ("alphabet", "", 36, 12),
        ("hiragana", "", 60, 16),
        ("options", "ab", 2, 2),
        ("options", "abcdefg", 7, 6),
    ],
)
def test_the_flashes_tell_every_cell_apart_and_the_default_is_gentle(name, options, cells, lines):
    timing = next(iter(designs.TIMINGS.values()))
    board = designs.make_board(name, timing, options)
    plan = designs.choice_plan(board, timing, 2, 3, np.random.default_rng(0))

    assert (len(set(board.cells)), len(board.lines)) == (cells, lines)
    assert len({tuple(cell in line for line in board.lines) for cell in range(cells)}) == cells
    assert sum(map(plan.is_target, plan.practice)) == 3 * designs.TARGETS_PER_CUE
    assert Counter(flash.line for flash in plan.asked) == dict.fromkeys(range(lines), 2)
    assert np.diff([flash.offset_s for flash in plan.stimuli]).min() > 1 / 3


def test_a_search_has_forty_bars_and_a_target_in_a_quarter_of_its_trials():
    plan = designs.decision_plan(0, 40, [], None, np.random.default_rng(0))

    assert sum(trial.truth for trial in plan.stimuli) == 10
    for trial in plan.stimuli:
        kinds = Counter((bar.is_red, bar.is_vertical) for bar in trial.bars)
        assert (kinds.total(), kinds[True, True], len(kinds)) == (40, trial.truth, 3 + trial.truth)
