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


class Trial(BaseModel):
    """The decisions are None when too few answered."""

    label: str
    people: int
    truth: bool | None
    weighted: Decision | None = None
    majority: Decision | None = None


class TapCount(BaseModel):
    label: str
    count: int


class Tally(BaseModel):
    """The tapped answers, in the order in which the options were offered."""

    people: int
    counts: list[TapCount] = []

    def held_to(self, least: int) -> Self:
        """Return it without its counts if fewer than `least` people stand behind them."""
        return self if self.people >= least else self.model_copy(update={"counts": []})


class LeftOut(BaseModel):
    """How many people opted in and are not in the result, by the reason."""

    left: int = 0
    silent: int = 0
    unclear_practice: int = 0
    poor_signal: int = 0


class Result(BaseModel):
    """Below the minimum group size it has no options, and its trials have no decisions.

    `people` are those who answered the stimuli, and `taps` is from other people. `is_faint` says
    that there were enough people, but that their responses were too weak to hide each other.
    Version 1 had no `taps`, `left_out` or `is_faint`.
    """

    version: Literal[1, 2] = 2
    people: int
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
        if held.people < least:
            held.options, held.trials, held.is_clear, held.is_faint = [], [], False, False
        for trial in held.trials:
            if trial.people < least:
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
