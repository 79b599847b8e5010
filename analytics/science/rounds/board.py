"""What a board's flashes light, and what each person's responses to them say about its cells."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analytics.science.array_types import Floats

# Neighbouring flashes share most of an epoch, so their evidence is not trusted in full.
OVERLAP_DISCOUNT = 0.8
NOT_WATCHING = 0.02


def rows_and_columns(rows: int, columns: int, cells: int | None = None) -> NDArray[np.bool_]:
    """The cells that each line lights, (lines, cells): rows first, cells in reading order.

    `cells` leaves the end of the board empty. A line that lights every cell or none tells nothing
    and is left out, so a board of one row flashes its cells singly.
    """
    row, column = np.divmod(np.arange(rows * columns)[:cells], columns)
    lines = np.vstack([row == np.arange(rows)[:, None], column == np.arange(columns)[:, None]])
    return lines[lines.any(axis=1) & ~lines.all(axis=1)]


def flash_order(lines: int, repetitions: int, rng: np.random.Generator) -> NDArray[np.int_]:
    """Shape (repetitions, lines): every line once a repetition, and none twice running."""
    order = rng.permuted(np.tile(np.arange(lines), (repetitions, 1)), axis=1)
    for previous, following in pairwise(order):
        if following[0] == previous[-1]:
            following[:] = np.roll(following, -1)
    return order


def cell_log_likelihood(llr: ArrayLike, lit: ArrayLike) -> Floats:
    """Log-likelihood (..., cells) of watching each cell, against watching none.

    `llr` is (..., flashes), 0 or NaN where an epoch is unusable, and `lit` is (flashes, cells).
    Results for parts of a round add up to the result for the whole.
    """
    ratios, lights = np.asarray(llr, dtype=np.float64), np.asarray(lit, dtype=bool)
    if lights.ndim != 2 or ratios.shape[-1:] != lights.shape[:1]:
        raise ValueError(
            "llr must have shape (..., flashes) and lit (flashes, cells), "
            f"but they have {ratios.shape} and {lights.shape}"
        )
    return np.asarray(OVERLAP_DISCOUNT * np.where(np.isfinite(ratios), ratios, 0.0) @ lights)


def allow_for_not_watching(log_likelihood: ArrayLike) -> Floats:
    """Likelihoods (people, cells), at most 1, that are nearly flat for a person who looks away."""
    evidence = np.asarray(log_likelihood, dtype=np.float64)
    if evidence.ndim != 2 or evidence.shape[1] == 0:
        raise ValueError(f"log_likelihood must be (people, cells), but has shape {evidence.shape}")
    mixed = np.logaddexp(np.log1p(-NOT_WATCHING) + np.nan_to_num(evidence), np.log(NOT_WATCHING))
    return np.asarray(np.exp(mixed - mixed.max(axis=1, keepdims=True)))
