"""A round's result, as it is stored. It holds group figures only."""

from typing import Literal, Self

from pydantic import BaseModel

from analytics.science.rounds.votes import Decision


class Option(BaseModel):
    """In a shared choice there is only `chance`, that it is the one. In a poll, that it leads."""

    cell: int
    label: str
    chance: float
    share: float | None = None
    low: float | None = None
    high: float | None = None


class _OfGroup(BaseModel):
    """`group_size` is what the people counted as towards the minimum. Versions 1 and 2 had none."""

    people: int
    group_size: float | None = None

    def is_below(self, least: int) -> bool:
        return (self.people if self.group_size is None else self.group_size) < least


class Trial(_OfGroup):
    """The decisions are None when too few answered."""

    label: str
    truth: bool | None
    weighted: Decision | None = None
    majority: Decision | None = None


class TapCount(BaseModel):
    label: str
    count: int


class Tally(_OfGroup):
    """The tapped answers, in the order in which the options were offered."""

    counts: list[TapCount] = []

    def held_to(self, least: int) -> Self:
        """Return it without its counts if fewer than `least` people stand behind them."""
        return self.model_copy(update={"counts": []}) if self.is_below(least) else self


class LeftOut(BaseModel):
    """How many people opted in and are not in the result, by the reason."""

    left: int = 0
    silent: int = 0
    unclear_practice: int = 0
    poor_signal: int = 0
    no_eeg: int = 0
    guests_apart: int = 0


class Result(_OfGroup):
    """Below the minimum group size it has no options, and its trials have no decisions.

    `people` are those who answered the stimuli, and `taps` is from other people. `is_faint` says
    that there were enough people, but that their responses were too weak to hide each other.
    Version 1 had no `taps`, `left_out` or `is_faint`.
    """

    version: Literal[1, 2, 3] = 3
    repetitions: int = 0
    is_clear: bool = False
    fastest: int | None = None
    options: list[Option] = []
    trials: list[Trial] = []
    taps: Tally | None = None
    left_out: LeftOut = LeftOut()
    is_faint: bool = False

    def held_to(self, least: int) -> Self:
        """Return it without any figure that has fewer than `least` people behind it."""
        held = self.model_copy(deep=True)
        held.taps = held.taps.held_to(least) if held.taps else None
        if held.is_below(least):
            held.options, held.trials, held.is_clear = [], [], False
        held.is_faint &= held.people >= least
        for trial in held.trials:
            if trial.is_below(least) or (trial.weighted and trial.weighted.voters < least):
                trial.weighted = trial.majority = None
        return held

    @property
    def marked(self) -> dict[str, int]:
        """Of the decided trials whose right answer is known, how many each rule got right."""
        known = [
            (trial.weighted.yes == trial.truth, trial.majority.yes == trial.truth)
            for trial in self.trials
            if trial.weighted and trial.majority and trial.truth is not None
        ]
        weighted, majority = (sum(hits[rule] for hits in known) for rule in (0, 1))
        return {"trials": len(known), "weighted": weighted, "majority": majority}
