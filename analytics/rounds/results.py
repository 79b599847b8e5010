"""A round's group figures.

They are worked out once, at its end. Figures that moved as people came and went would let a host
tell one person's choice from the difference.
"""

from collections import defaultdict
from typing import Literal

import numpy as np
from django.db.models import QuerySet
from numpy.typing import NDArray
from pydantic import BaseModel

from analytics.models import Epoch
from analytics.science.array_types import Floats
from analytics.science.rounds.board import cell_log_likelihood
from analytics.science.rounds.confidence import ConfidenceModel
from analytics.science.rounds.poll import take_poll
from analytics.science.rounds.responses import Responses
from analytics.science.rounds.shared_choice import shared_choice
from analytics.science.rounds.votes import Decision, decide
from analytics.scores import calibrations
from analytics.scores.group_size import MinimumGroup, contributors
from sessions.models import Answer, Block, Entrant, Round, Session
from sessions.models.round_plan import Board, Stimulus
from sessions.rounds import transitions

# With less, someone would swell the group's size and add next to nothing to hide the others in.
LEAST_USABLE = 0.5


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


class Result(BaseModel):
    """Below the minimum group size it has no options, and its trials have no decisions."""

    version: Literal[1] = 1
    people: int
    repetitions: int = 0
    is_clear: bool = False
    fastest: int | None = None
    options: list[Option] = []
    trials: list[Trial] = []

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


def finished(session: Session) -> list[tuple[Round, Result]]:
    """Newest first, and held to the minimum group size as it is now."""
    least, found = session.cohort.min_group_size, []
    for round_ in transitions.rounds_of(session.pk).filter(state=Round.State.DONE):
        result = Result.model_validate(round_.result)
        if result.people < least:
            result = Result(people=result.people)
        for trial in result.trials:
            if trial.people < least:
                trial.weighted = trial.majority = None
        found.append((round_, result))
    return found


def among(round_: Round, result: Result, entrants: QuerySet[Entrant]) -> Result:
    """What a finished round's `result` would have been with just these entrants."""
    if board := round_.plan.board:
        return read_choice(round_, board, result.repetitions, entrants)
    return read_decision(round_, entrants)


def _counted(round_: Round, entrants: QuerySet[Entrant] | None) -> QuerySet[Entrant]:
    return (round_.entrants if entrants is None else entrants).filter(is_in=True)


def lights(board: Board) -> NDArray[np.bool_]:
    """(lines, cells)"""
    return np.array([np.isin(np.arange(len(board.cells)), line) for line in board.lines])


def flash_scores(
    round_: Round, flashes: list[Stimulus], entrants: QuerySet[Entrant] | None = None
) -> dict[int, Floats]:
    """For each entrant who counts, a log-likelihood ratio for each of these flashes."""
    usable = Epoch.objects.filter(
        event__entrant__in=_counted(round_, entrants),
        event__number__range=(flashes[0].number, flashes[-1].number),
        calibration__isnull=False,
        rejection="",
    )
    llr: dict[int, Floats] = defaultdict(lambda: np.full(len(flashes), np.nan))
    for entrant, number, value in usable.values_list("event__entrant", "event__number", "llr"):
        llr[entrant][(number or 0) - flashes[0].number] = value
    return {pk: own for pk, own in sorted(llr.items()) if np.isfinite(own).mean() >= LEAST_USABLE}


def read_choice(
    round_: Round, board: Board, repetitions: int, entrants: QuerySet[Entrant] | None = None
) -> Result:
    flashes = round_.plan.asked[: repetitions * len(board.lines)]
    scores = flash_scores(round_, flashes, entrants)
    llr, result = list(scores.values()), Result(people=len(scores), repetitions=repetitions)
    calibrated = round_.entrants.filter(pk__in=scores).values_list(
        "calibration", "calibration__verdict", "recording__is_simulated"
    )
    people = contributors(calibrated)
    if not MinimumGroup(round_.session).is_met([people[own] for own in calibrated]):
        return result
    evidence = cell_log_likelihood(llr, lights(board)[[f.line or 0 for f in flashes]])
    if round_.kind == Round.Kind.SHARED:
        shared = shared_choice(evidence)
        result.is_clear, figures = shared.sure, {"chance": shared.posterior}
    else:
        poll = take_poll(evidence)
        result.is_clear = poll.informative
        figures = {"chance": poll.p_leads, "share": poll.share, "low": poll.low, "high": poll.high}
    options = [
        Option(cell=cell, label=label, **{name: round(v[cell], 4) for name, v in figures.items()})
        for cell, label in enumerate(board.cells)
    ]
    result.options = sorted(options, key=lambda one: (-(one.share or 0), -one.chance))
    return result


def read_decision(round_: Round, entrants: QuerySet[Entrant] | None = None) -> Result:
    plan, least = round_.plan, round_.session.cohort.min_group_size
    votes, people = _votes(round_, _counted(round_, entrants))
    trials, fastest = [], plan.fastest and max(plan.fastest, least)
    for position, stimulus in enumerate(plan.asked, start=1):
        own = votes[stimulus.number]
        label = f"Trial {position}" if stimulus.picture is None else plan.pictures[stimulus.picture]
        trial = Trial(label=label, people=len(own), truth=stimulus.truth)
        if len(own) >= least:
            yes, time_s, weights = zip(*own, strict=True)
            seed = round_.pk.int + position
            trial.weighted = decide(yes, time_s, weights, seed=seed, fastest=fastest)
            trial.majority = decide(yes, time_s, seed=seed)
        trials.append(trial)
    is_clear = any(trial.weighted for trial in trials)
    return Result(people=people, trials=trials, is_clear=is_clear, fastest=fastest)


def _votes(
    round_: Round, entrants: QuerySet[Entrant]
) -> tuple[dict[int, list[tuple[bool, float, float]]], int]:
    """Each trial's (yes, time, weight), and the people. Without EEG, the time alone weighs."""
    weighed = Epoch.objects.filter(event__entrant__in=entrants, event__block=Block.DECISION)
    from_eeg = {
        (entrant, number): weight
        for entrant, number, weight in weighed.values_list(
            "event__entrant", "event__number", "weight"
        )
    }
    in_use = dict(entrants.values_list("pk", "calibration"))
    fitted = calibrations.confidence_models(in_use.values())
    models = {pk: fitted.get(own) or ConfidenceModel() for pk, own in in_use.items()}
    votes, people = defaultdict(list), set()
    first = round_.plan.asked[0].number
    for answer in Answer.objects.filter(entrant__in=list(models), number__gte=first):
        time_s, model = answer.response_time_s, models[answer.entrant_id]
        weight = from_eeg.get((answer.entrant_id, answer.number))
        weight = weight or float(model.weights(Responses(np.array([time_s])))[0])
        votes[answer.number].append((answer.says_yes, time_s, weight))
        people.add(answer.entrant_id)
    return votes, len(people)
