"""A round's group figures.

They are worked out once, at its end. Figures that moved as people came and went would let a host
tell one person's choice from the difference.
"""

from collections import Counter, defaultdict

import numpy as np
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from numpy.typing import NDArray

from analytics.models import Epoch
from analytics.rounds.stored_result import LeftOut, Option, Result, Tally, TapCount, Trial
from analytics.science.array_types import Floats
from analytics.science.rounds.board import cell_log_likelihood
from analytics.science.rounds.confidence import ConfidenceModel
from analytics.science.rounds.poll import take_poll
from analytics.science.rounds.responses import Responses
from analytics.science.rounds.shared_choice import shared_choice
from analytics.science.rounds.votes import decide
from analytics.scores import calibrations
from analytics.scores.group_size import MinimumGroup, contributors
from sessions.models import Answer, Attendance, Block, Entrant, Round, Session
from sessions.models.round_plan import Board, Stimulus
from sessions.rounds import transitions

# With less, someone would swell the group's size and add next to nothing to hide the others in.
LEAST_USABLE = 0.5


def finished(session: Session) -> list[tuple[Round, Result]]:
    """Return the finished rounds with their results, newest first."""
    done = transitions.rounds_of(session.pk).filter(state=Round.State.DONE)
    return [(round_, result_of(round_, session)) for round_ in done]


def result_of(round_: Round, session: Session) -> Result:
    """Return a finished round's result, held to the minimum group size as it is now."""
    return Result.model_validate(round_.result).held_to(session.cohort.min_group_size)


@transaction.atomic
def conclude(round_: Round, result: Result) -> None:
    """End the round with this result from its stimuli, and with the answers that were tapped."""
    transitions.lock(round_)
    if round_.plan.tap_options:
        result.taps = tally(round_)
    transitions.finish(round_, result.model_dump(mode="json"))


@transaction.atomic
def close(round_: Round) -> None:
    """End a round that has shown no stimuli, with its tapped answers alone."""
    if transitions.lock(round_).state != Round.State.INVITING:
        return
    if round_.taps.count() < (least := round_.session.cohort.min_group_size):
        raise ValidationError(f"A result needs {least} answers, so that nobody can be singled out.")
    conclude(round_, Result(people=0))


def tally(round_: Round, attendances: QuerySet[Attendance] | None = None) -> Tally:
    """Count the tapped answers, of these attendances if any are given."""
    taps = (
        round_.taps.all() if attendances is None else round_.taps.filter(attendance__in=attendances)
    )
    given = Counter(taps.values_list("option", flat=True))
    counts = [
        TapCount(label=label, count=given[n]) for n, label in enumerate(round_.plan.tap_options)
    ]
    return Tally(people=given.total(), counts=counts).held_to(round_.session.cohort.min_group_size)


def among(round_: Round, result: Result, attendances: QuerySet[Attendance]) -> Result:
    """Return what a finished round's `result` would have been with just these people.

    A part of it whose answers have all been deleted, by retention, stays as it is.
    """
    own, entrants = result, round_.entrants.filter(attendance__in=attendances)
    if (result.options or result.trials) and round_.entrants.exists():
        board = round_.plan.board
        read = (
            read_choice(round_, board, result.repetitions, entrants)
            if board
            else read_decision(round_, entrants)
        )
        own = read if read.people < result.people else result
    taps = result.taps
    if taps and taps.counts and round_.taps.exists():
        taps = tally(round_, attendances)
    return own.model_copy(update={"taps": taps})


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
    if entrants is None:
        result.left_out = _left_out(round_, set(scores))
    calibrated = round_.entrants.filter(pk__in=scores).values_list(
        "calibration", "calibration__verdict", "recording__is_simulated"
    )
    people = contributors(calibrated)
    group, counted = MinimumGroup(round_.session), [people[own] for own in calibrated]
    if not group.is_met(counted):
        result.is_faint = group.is_met_by_heads(counted)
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


def _left_out(round_: Round, counted: set[int]) -> LeftOut:
    """Count those who opted in and are not in the result, apart from any who tapped instead."""
    missing = round_.entrants.exclude(attendance__in=round_.taps.values("attendance"))
    reasons: Counter[str] = Counter()
    for pk, is_in, calibration in missing.values_list("pk", "is_in", "calibration"):
        if pk in counted:
            continue
        if not is_in:
            reasons["left"] += 1
        elif round_.is_decision:
            reasons["silent"] += 1
        else:
            reasons["poor_signal" if calibration else "unclear_practice"] += 1
    return LeftOut(**reasons)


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
    result = Result(people=len(people), trials=trials, is_clear=is_clear, fastest=fastest)
    if entrants is None:
        result.left_out = _left_out(round_, people)
    return result


def _votes(
    round_: Round, entrants: QuerySet[Entrant]
) -> tuple[dict[int, list[tuple[bool, float, float]]], set[int]]:
    """Each trial's (yes, time, weight), and who answered. Without EEG, only time weighs."""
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
    return votes, people
