"""Everything that a round shows, written out in advance so that all see the same."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Literal

from pydantic import BaseModel, ConfigDict

LONGEST_ANSWER_S = 3.0


class Part(BaseModel):
    model_config = ConfigDict(frozen=True)


class Board(Part):
    """`lines` holds, for each row and column that flashes, the cells that it lights."""

    name: str
    columns: int
    cells: tuple[str, ...]
    lines: tuple[tuple[int, ...], ...]
    is_gentle: bool
    interval_s: float


class Bar(Part):
    """`x` and `y` are percentages of the display."""

    x: int
    y: int
    is_red: bool
    is_vertical: bool


class Stimulus(Part):
    """A flash or a trial, `offset_s` into the round. A trial lasts as long as it may be answered.

    A flash has a `line`, and in practice the `cue`, which is the cell to watch. A trial has `bars`
    or a `picture`, and `truth` where the right answer is known.
    """

    number: int
    offset_s: float
    duration_s: float
    is_practice: bool
    line: int | None = None
    cue: int | None = None
    bars: tuple[Bar, ...] = ()
    picture: int | None = None
    truth: bool | None = None

    @property
    def end_s(self) -> float:
        return self.offset_s + self.duration_s


class RoundPlan(Part):
    """`pictures` are the names of the host's images, and `fastest` how many answers count.

    `tap_options` are the answers that people may tap. Version 1 had none.
    """

    version: Literal[1, 2] = 2
    stimuli: tuple[Stimulus, ...] = ()
    tap_options: tuple[str, ...] = ()
    board: Board | None = None
    pictures: tuple[str, ...] = ()
    fastest: int | None = None

    @property
    def practice(self) -> list[Stimulus]:
        return [stimulus for stimulus in self.stimuli if stimulus.is_practice]

    @property
    def asked(self) -> list[Stimulus]:
        return [stimulus for stimulus in self.stimuli if not stimulus.is_practice]

    @property
    def options(self) -> tuple[str, ...]:
        """What people choose between. A round of pictures has none."""
        return self.board.cells if self.board else self.tap_options

    @property
    def length_s(self) -> float:
        return self.stimuli[-1].end_s if self.stimuli else 0.0

    def between(self, from_s: float, to_s: float) -> Sequence[Stimulus]:
        first, last = (
            bisect_left(self.stimuli, s, key=lambda each: each.offset_s) for s in (from_s, to_s)
        )
        return self.stimuli[first:last]

    def is_target(self, stimulus: Stimulus) -> bool:
        """Whether a flash lights the cell to copy, or a trial's right answer is yes."""
        if self.board and stimulus.line is not None:
            return stimulus.cue in self.board.lines[stimulus.line]
        return bool(stimulus.truth)
