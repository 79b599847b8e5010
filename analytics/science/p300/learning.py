"""Learning from a meeting, one block of tones at a time.

A block ends after a set number of the person's targets, and its epochs are scored before the model
learns from them. So a reanalysis that goes through the same blocks gives the same numbers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from analytics.science.p300.background import complete_channels
from analytics.science.p300.calibration import Calibration, combine
from analytics.science.p300.cohort import Cohort
from analytics.science.p300.detector import Kind
from analytics.science.p300.epochs import Epochs
from analytics.science.p300.scorer import Scores
from analytics.science.p300.suitability import UnusableError, screen
from analytics.science.p300.summary import Summary, rows_of

# Six targets are 30 s of a meeting. Early blocks are short, because they teach the most.
_FIRST_BLOCK_ENDS = (6, 18, 36, 60)
_BLOCK_TARGETS = 30
# Fewer clean epochs than this do not show the noise.
FEWEST_IN_BLOCK = 10


@dataclass(frozen=True, eq=False)
class Learned:
    """Every epoch's score, and the model and the meeting's summary after the last whole block."""

    scores: Scores
    calibration: Calibration
    meeting: Summary | None


def is_block_end(targets: int) -> bool:
    """Whether a block ends with this one of a person's meeting targets, counted from 1."""
    beyond = targets - _FIRST_BLOCK_ENDS[-1]
    return beyond % _BLOCK_TARGETS == 0 if beyond > 0 else targets in _FIRST_BLOCK_ENDS


def add_block(
    meeting: Summary | None,
    epochs: Epochs,
    is_target: ArrayLike,
    channels: Sequence[str],
    in_use: Calibration | None,
) -> Summary | None:
    """Return the meeting's summary with one more block of targets and standards, in order of time.

    Epochs that `in_use` rejects are left out, as are those with a lost channel. A block that is too
    broken to learn from changes nothing.
    """
    is_kept = epochs.kept
    if in_use and in_use.detector:
        is_kept = np.array([why is None for why in in_use.score(epochs).rejections], dtype=bool)
    try:
        rows = _rows(meeting, epochs, tuple(channels), in_use)
    except UnusableError:
        return meeting
    samples_uv = epochs.samples[:, rows].astype(np.float64)
    is_kept &= complete_channels(samples_uv).all(axis=1)
    kinds = np.where(np.asarray(is_target, dtype=bool), Kind.ATTENDED, Kind.STANDARD)[is_kept]
    if (kinds == Kind.STANDARD).sum() < FEWEST_IN_BLOCK:
        return meeting
    block = Summary.of(samples_uv[is_kept], kinds, [channels[row] for row in rows], is_meeting=True)
    return Summary.pool([meeting, block]) if meeting else block


def score_meeting(
    epochs: Epochs,
    is_target: ArrayLike,
    channels: Sequence[str],
    *,
    calibration: Calibration | None = None,
    history: Sequence[Summary] = (),
    cohort: Cohort | None = None,
    block_ends: Sequence[int] | None = None,
) -> Learned:
    """Score a meeting's epochs in order, and fit again after each block, as the live path does.

    `block_ends` gives the number of epochs up to the end of each block, in place of the usual ends.
    """
    is_target = np.asarray(is_target, dtype=bool)
    if block_ends is None:
        targets = enumerate(np.flatnonzero(is_target), start=1)
        block_ends = [int(row) + 1 for count, row in targets if is_block_end(count)]
    in_use = calibration or combine(channels, history=history, cohort=cohort)
    meeting, parts = None, []
    for start, end in pairwise([0, *block_ends]):
        block = epochs.take(slice(start, end))
        parts.append(in_use.score(block))
        grown = add_block(meeting, block, is_target[start:end], channels, in_use)
        if grown is not meeting:
            meeting = grown
            in_use = combine(
                channels, history=history, cohort=cohort, calibration=calibration, meeting=meeting
            )
    parts.append(in_use.score(epochs.take(slice(max(block_ends, default=0), None))))
    rejections = tuple(why for part in parts for why in part.rejections)
    return Learned(Scores(np.concatenate([p.llr for p in parts]), rejections), in_use, meeting)


def _rows(
    meeting: Summary | None, epochs: Epochs, channels: tuple[str, ...], in_use: Calibration | None
) -> list[int]:
    """Return the channels to learn on. The first block that teaches anything settles them."""
    if meeting:
        return [row for row in rows_of(meeting.channels, channels) if row is not None]
    if in_use and in_use.detector:
        return list(in_use.used_rows)
    return screen(epochs, None, channels)
