import numpy as np
import pytest

from analytics.science.rounds.board import cell_log_likelihood, flash_order, rows_and_columns


@pytest.mark.parametrize(
    ("shape", "lines"), [((3, 3), 6), ((6, 10), 16), ((1, 4), 4), ((2, 3, 5), 5), ((2, 2, 3), 4)]
)
def test_every_cell_has_its_own_pattern_of_lines(shape, lines):
    lit = rows_and_columns(*shape)
    assert len(lit) == lines
    assert len(np.unique(lit, axis=1).T) == lit.shape[1]


def test_each_line_flashes_once_a_repetition_and_never_twice_running():
    order = flash_order(3, 200, np.random.default_rng(0))
    assert (np.sort(order) == np.arange(3)).all()
    assert np.diff(order.ravel()).all()


def test_evidence_peaks_where_the_row_and_the_column_cross():
    evidence = cell_log_likelihood([-1, 2, np.nan, -1, -1, 2], rows_and_columns(3, 3))
    assert evidence.argmax() == 5
    assert np.isfinite(evidence).all()


def test_flashes_must_match_their_ratios():
    with pytest.raises(ValueError, match=r"\(5,\) and \(6, 9\)"):
        cell_log_likelihood(np.zeros(5), rows_and_columns(3, 3))
