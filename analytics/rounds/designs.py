"""The boards, timings and trials that a host's settings are turned into."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytics.science.rounds.board import flash_order, rows_and_columns
from sessions.models.round_plan import LONGEST_ANSWER_S, Bar, Board, RoundPlan, Stimulus

# Time to read an instruction: before the round, and between its practice and its question.
PAUSE_S = 5.0
FIND_CUE_S = 3.0
# Each cell of a practice is lit this often.
TARGETS_PER_CUE = 12
FIXATION_S = 1.0
SEARCH_ANSWER_S = 2.0
BARS = 40
TARGET_SHARE = 0.25
_MOST_GENTLE_HZ = 3
_BAR_PLACES = (10, 7)


@dataclass(frozen=True)
class Timing:
    label: str
    flash_s: float
    interval_s: float


# The last three are from papers, which docs/rounds.md names.
TIMINGS = {
    "gentle": Timing("Gentle: 2.5 soft flashes a second", 0.15, 0.4),
    "fukui": Timing("Slow: 1.3 soft flashes a second", 0.5, 0.75),
    "tanaka": Timing("Fast: 7.1 bright flashes a second", 0.08, 0.14),
    "cecotti": Timing("Fastest: 7.5 bright flashes a second", 0.067, 0.133),
}

# In the order of the syllabary, a column for each consonant. The last row has marks.
_HIRAGANA = (
    "あかさたなはまやらわ"
    "いきしちにひみゃりを"
    "うくすつぬふむゆるん"
    "えけせてねへめゅれっ"
    "おこそとのほもよろょ"
    "゛゜ー、。「」？！␣"  # noqa: RUF001
)
_PICTOGRAMS = (
    *("👍 Yes", "👎 No", "🤔 Not sure"),
    *("🐢 Slower", "🐇 Faster", "🔁 Again"),
    *("🍵 Break", "💬 Discuss", "👋 Finish"),
)
# name: (columns, cells)
BOARDS: dict[str, tuple[int, tuple[str, ...]]] = {
    "pictograms": (3, _PICTOGRAMS),
    "alphabet": (6, tuple("ABCDEFGHIJKLMNOPQRSTUVWXYZ123456789_")),
    "hiragana": (10, tuple(_HIRAGANA)),
}


@dataclass(frozen=True)
class Picture:
    """One with a `truth` is for practice."""

    name: str
    image: bytes
    truth: bool | None


def make_board(name: str, timing: Timing, options: Sequence[str] = ()) -> Board:
    """A board of `BOARDS`, or else of the host's own options."""
    count = len(options)
    own_columns = count if count < 4 else math.ceil(math.sqrt(count))
    columns, cells = BOARDS.get(name, (own_columns, tuple(options)))
    lights = rows_and_columns(math.ceil(len(cells) / columns), columns, len(cells))
    return Board(
        name=name,
        columns=columns,
        cells=cells,
        lines=tuple(tuple(np.flatnonzero(line).tolist()) for line in lights),
        is_gentle=timing.interval_s >= 1 / _MOST_GENTLE_HZ,
        interval_s=timing.interval_s,
    )


def choice_plan(
    board: Board, timing: Timing, repetitions: int, cues: int, rng: np.random.Generator
) -> RoundPlan:
    """Copy-spelling of `cues` cells, and then the question."""
    lit_each = sum(0 in line for line in board.lines)
    copied = np.resize(rng.permutation(len(board.cells)), cues).tolist()
    parts = [*((cue, TARGETS_PER_CUE // lit_each) for cue in copied), (None, repetitions)]
    stimuli: list[Stimulus] = []
    at_s = 0.0
    for cue, times in parts:
        at_s += FIND_CUE_S if stimuli and cue is not None else PAUSE_S
        for line in flash_order(len(board.lines), times, rng).ravel().tolist():
            _add(stimuli, at_s, timing.flash_s, is_practice=cue is not None, line=line, cue=cue)
            at_s += timing.interval_s
    return RoundPlan(stimuli=tuple(stimuli), board=board)


def decision_plan(
    practice: int,
    searches: int,
    pictures: Sequence[Picture],
    fastest: int | None,
    rng: np.random.Generator,
) -> RoundPlan:
    """Pictures with a truth take the place of practice searches, and the rest of asked ones."""
    shown = [
        {"picture": number, "truth": picture.truth, "duration_s": LONGEST_ANSWER_S}
        for number, picture in enumerate(pictures)
    ]
    known = [shown[i] for i in rng.permutation(len(shown)) if pictures[i].truth is not None]
    asked = [trial for trial in shown if trial["truth"] is None]
    stimuli: list[Stimulus] = []
    for is_practice, trials in (
        (True, known or _searches(practice, rng)),
        (False, asked or _searches(searches, rng)),
    ):
        at_s = (stimuli[-1].end_s if stimuli else 0.0) + PAUSE_S
        for trial in trials:
            _add(stimuli, at_s, is_practice=is_practice, **trial)
            at_s = stimuli[-1].end_s + FIXATION_S
    names = tuple(picture.name for picture in pictures)
    return RoundPlan(stimuli=tuple(stimuli), pictures=names, fastest=fastest)


def _add(stimuli: list[Stimulus], at_s: float, duration_s: Any, **fields: Any) -> None:
    stimuli.append(
        Stimulus(number=len(stimuli), offset_s=round(at_s, 4), duration_s=duration_s, **fields)
    )


def _searches(count: int, rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    # Rounded at random, or a round of one trial would never have a target.
    targets = math.floor(count * TARGET_SHARE + rng.random())
    for truth in (rng.permutation(count) < targets).tolist():
        yield {"bars": _bars(truth, rng), "truth": truth, "duration_s": SEARCH_ANSWER_S}


def _bars(has_target: bool, rng: np.random.Generator) -> tuple[Bar, ...]:
    """Each kind of distractor at least once. A jittered grid keeps the bars apart."""
    distractors = [(True, False), (False, True), (False, False)]
    kinds = [(True, True)] * has_target + distractors
    kinds += [distractors[i] for i in rng.integers(len(distractors), size=BARS - len(kinds))]
    across, down = _BAR_PLACES
    places = rng.permutation(across * down)[:BARS]
    xs = (places % across + rng.uniform(0.35, 0.65, BARS)) * 100 / across
    ys = (places // across + rng.uniform(0.35, 0.65, BARS)) * 100 / down
    bars = [
        Bar(x=round(x), y=round(y), is_red=is_red, is_vertical=is_vertical)
        for x, y, (is_red, is_vertical) in zip(xs, ys, kinds, strict=True)
    ]
    return tuple(sorted(bars, key=lambda bar: (bar.y, bar.x)))
