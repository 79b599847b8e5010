"""Learning from a meeting, one block of tones at a time.

A block ends after a set number of the person's targets, and its epochs are scored before the model
learns from them. So a reanalysis that goes through the same blocks gives the same numbers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, pairwise

import numpy as np
from numpy.typing import ArrayLike

from analytics.science.array_types import Flags
from analytics.science.p300 import blinks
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
_TARGET_INTERVAL_S = 5.0
# Fewer clean epochs than this do not show the noise.
FEWEST_IN_BLOCK = 10


@dataclass(frozen=True, eq=False)
class Learned:
    """Every epoch's score, each model in its turn, and the summary that the last one rests on.

    `counts` says how many epochs each model scored.
    """

    scores: Scores
    models: tuple[Calibration, ...]
    counts: tuple[int, ...]
    meeting: Summary | None

    @property
    def calibration(self) -> Calibration:
        """The model after the last whole block."""
        return self.models[-1]


def is_block_end(targets: int) -> bool:
    """Whether a block ends with this one of a person's meeting targets, counted from 1."""
    beyond = targets - _FIRST_BLOCK_ENDS[-1]
    return beyond % _BLOCK_TARGETS == 0 if beyond > 0 else targets in _FIRST_BLOCK_ENDS


def block_targets(learned: int) -> int:
    """Return how many targets the next block has, for someone who has been through `learned`."""
    return next(more for more in count(1) if is_block_end(learned + more))


def block_ends(is_target: Flags) -> list[int]:
    """Return how many of a meeting's epochs have come at the end of each whole block."""
    targets = enumerate(np.flatnonzero(is_target).tolist(), start=1)
    return [row + 1 for heard, row in targets if is_block_end(heard)]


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
    is_target = np.asarray(is_target, dtype=bool)
    names = [channels[row] for row in rows]
    is_kept[is_kept] = ~blinks.to_leave_out(samples_uv[is_kept], is_target[is_kept], names)
    kinds = np.where(is_target, Kind.ATTENDED, Kind.STANDARD)[is_kept]
    has_lost_its_targets = is_target.any() and Kind.ATTENDED not in kinds
    if (kinds == Kind.STANDARD).sum() < FEWEST_IN_BLOCK or has_lost_its_targets:
        return meeting
    block = Summary.of(samples_uv[is_kept], kinds, names, is_meeting=True)
    block = replace(block, was_counted=bool(in_use and in_use.has_shown_response))
    return Summary.pool([meeting, block]) if meeting else block


def score_meeting(
    epochs: Epochs,
    is_target: ArrayLike,
    channels: Sequence[str],
    *,
    calibration: Calibration | None = None,
    history: Sequence[Summary] = (),
    cohort: Cohort | None = None,
) -> Learned:
    """Score a meeting's epochs in order, and fit again after each block, as the live path does."""
    is_target = np.asarray(is_target, dtype=bool)
    stages = _stages(
        epochs, is_target, channels, block_ends(is_target), calibration, history, cohort
    )
    return _score(epochs, list(stages))


def score_newcomer(
    epochs: Epochs, onsets_s: ArrayLike, channels: Sequence[str], cohort: Cohort
) -> Learned:
    """Score a recording from the cohort alone, with no use of its labels.

    The noise comes from the first 30 s of events, and from later blocks as they end. A recording
    can be read twice, so its first block is scored too, by the model that it gave.
    """
    # Onsets may start again in each run, so only the time between nearby events counts.
    elapsed_s = np.diff(onsets_s, prepend=np.inf).clip(0, _TARGET_INTERVAL_S).cumsum()
    due_s = [n * _TARGET_INTERVAL_S for n in range(1, len(epochs)) if is_block_end(n)]
    ends = [0]
    for end in [*elapsed_s.searchsorted(due_s).tolist(), len(epochs)]:
        if end - ends[-1] >= FEWEST_IN_BLOCK:
            ends.append(end)
    unlabelled = np.zeros(len(epochs), dtype=bool)
    stages = list(_stages(epochs, unlabelled, channels, ends[1:], None, (), cohort))
    first, *later = stages[1:] or stages
    return _score(epochs, [replace(first, start=0), *later])


@dataclass(frozen=True, eq=False)
class _Stage:
    """The model that is in use from the epoch `start` on, and the summary that it rests on."""

    start: int
    calibration: Calibration
    meeting: Summary | None


def _stages(
    epochs: Epochs,
    is_target: Flags,
    channels: Sequence[str],
    ends: Sequence[int],
    calibration: Calibration | None,
    history: Sequence[Summary],
    cohort: Cohort | None,
) -> Iterator[_Stage]:
    fit = partial(combine, channels, history=history, cohort=cohort, calibration=calibration)
    stage = _Stage(0, calibration or fit(), None)
    yield stage
    for start, end in pairwise([0, *ends]):
        block = epochs.take(slice(start, end)), is_target[start:end]
        meeting = add_block(stage.meeting, *block, channels, stage.calibration)
        if meeting is not stage.meeting:
            stage = _Stage(end, fit(meeting=meeting), meeting)
            yield stage


def _score(epochs: Epochs, stages: Sequence[_Stage]) -> Learned:
    ends = [*(stage.start for stage in stages[1:]), len(epochs)]
    parts = [
        stage.calibration.score(epochs.take(slice(stage.start, end)))
        for stage, end in zip(stages, ends, strict=True)
    ]
    rejections = tuple(why for part in parts for why in part.rejections)
    scores = Scores(np.concatenate([part.llr for part in parts]), rejections)
    models, counts = tuple(own.calibration for own in stages), tuple(len(own.llr) for own in parts)
    return Learned(scores, models, counts, stages[-1].meeting)


def _rows(
    meeting: Summary | None, epochs: Epochs, channels: tuple[str, ...], in_use: Calibration | None
) -> list[int]:
    """Return the channels to learn on. The first block that teaches anything settles them."""
    if meeting:
        return [row for row in rows_of(meeting.channels, channels) if row is not None]
    if in_use and in_use.detector:
        return list(in_use.used_rows)
    return screen(epochs, None, channels)
