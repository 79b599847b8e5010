"""A round's group figures.

They are worked out once, at its end. Figures that moved as people came and went would let a host
tell one person's choice from the difference.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Set
from uuid import UUID

import numpy as np
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from numpy.typing import NDArray

from analytics.rounds.stored_result import LeftOut, Option, Result, Tally, TapCount, Trial
from analytics.science.array_types import Floats
from analytics.science.p300.epochs import Rejection
from analytics.science.rounds.board import cell_log_likelihood
from analytics.science.rounds.confidence import ConfidenceModel
from analytics.science.rounds.poll import take_poll
from analytics.science.rounds.responses import Responses
from analytics.science.rounds.shared_choice import shared_choice
from analytics.science.rounds.votes import decide
from analytics.science.shard.epoch import Epoch
from analytics.scores import calibrations, epoch_files
from analytics.scores.group_size import MinimumGroup, contributors
from participants import guest_rule
from sessions.access import guests_in
from sessions.models import Answer, Attendance, Entrant, Round, Session
from sessions.models.round_plan import Board, Stimulus
from sessions.rounds import transitions

# With less, someone would swell the group's size and add next to nothing to hide the others in.
LEAST_USABLE = 0.5

_Vote = tuple[bool, float, float]  # Whether it is yes, its time, and its weight.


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
    if not (taps := tally(round_)).counts:
        least = round_.session.cohort.min_group_size
        note = f" {guest_rule.IN_WORDS}" if taps.people < round_.taps.count() else ""
        raise ValidationError(
            f"A result needs {least} answers, so that nobody can be singled out.{note}"
        )
    conclude(round_, Result(people=0))


def tally(round_: Round, attendances: QuerySet[Attendance] | None = None) -> Tally:
    """Count the tapped answers, of these attendances if any are given."""
    taps = (
        round_.taps.all() if attendances is None else round_.taps.filter(attendance__in=attendances)
    )
    options, guests = dict(taps.values_list("attendance", "option")), guests_in(round_.session)
    least = round_.session.cohort.min_group_size
    people = guest_rule.counted(options.keys(), guests, least)
    given = Counter(options[pk] for pk in people)
    counts = [
        TapCount(label=label, count=given[n]) for n, label in enumerate(round_.plan.tap_options)
    ]
    size = guest_rule.group_size(people, guests)
    return Tally(people=len(people), group_size=size, counts=counts).held_to(least)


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
    first, llr = flashes[0].number, {}
    for pk, epochs in epoch_files.of_entrants(_counted(round_, entrants)).items():
        llr[pk] = own = np.full(len(flashes), np.nan)
        for epoch in epochs:
            at = (epoch.number or 0) - first
            if epoch.is_usable and epoch.calibration_id and 0 <= at < len(flashes):
                own[at] = epoch.llr
    return {pk: own for pk, own in sorted(llr.items()) if np.isfinite(own).mean() >= LEAST_USABLE}


def read_choice(
    round_: Round, board: Board, repetitions: int, entrants: QuerySet[Entrant] | None = None
) -> Result:
    flashes = round_.plan.asked[: repetitions * len(board.lines)]
    scores = flash_scores(round_, flashes, entrants)
    rows = round_.entrants.filter(pk__in=scores).values_list(
        "pk", "attendance", "calibration", "calibration__verdict", "recording__is_simulated"
    )
    kinds, group = contributors(row[2:] for row in rows), MinimumGroup(round_.session)
    answered = {row[1]: kinds[row[2:]] for row in rows}
    people = {pk: answered[pk] for pk in group.counted(answered)}
    result = Result(people=len(people), group_size=group.size(people), repetitions=repetitions)
    if entrants is None:
        result.left_out = _left_out(round_, answered.keys(), people.keys(), len(flashes))
    if result.is_below(group.least):
        result.is_faint = group.is_met(people, by_heads=True)
        return result
    llr = [scores[row[0]] for row in sorted(rows) if row[1] in people]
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


def _left_out(round_: Round, answered: Set[UUID], counted: Set[UUID], flashes: int = 0) -> LeftOut:
    """Count those who opted in and are not in the result, apart from any who tapped instead."""
    missing = round_.entrants.exclude(attendance__in=round_.taps.values("attendance"))
    reasons: Counter[str] = Counter()
    unread = []
    for entrant in missing.exclude(attendance__in=counted):
        if entrant.attendance_id in answered:
            reasons["guests_apart"] += 1
        elif not entrant.is_in:
            reasons["left"] += 1
        elif round_.is_decision:
            reasons["silent"] += 1
        else:
            unread.append(entrant)
    epochs = epoch_files.of_entrants(unread)
    reasons.update(_why_unread(round_, one, epochs[one.pk], flashes) for one in unread)
    return LeftOut(**reasons)


def _why_unread(round_: Round, entrant: Entrant, epochs: list[Epoch], flashes: int) -> str:
    """Tell EEG that was bad from EEG that never came, in the part of the round that failed."""
    practice = round_.plan.asked[0].number
    arrived = {e.number or 0: e for e in epochs if e.is_scored and e.reason != Rejection.GAP}
    if entrant.calibration_id is None:
        is_missing = sum(number < practice for number in arrived) < LEAST_USABLE * practice
        return "no_eeg" if is_missing else "unclear_practice"
    asked = [epoch for number, epoch in arrived.items() if 0 <= number - practice < flashes]
    is_missing = flashes - len(asked) > sum(not epoch.is_usable for epoch in asked)
    return "no_eeg" if is_missing else "poor_signal"


def read_decision(round_: Round, entrants: QuerySet[Entrant] | None = None) -> Result:
    plan, least = round_.plan, round_.session.cohort.min_group_size
    votes, guests = _votes(round_, _counted(round_, entrants)), guests_in(round_.session)
    answered = {pk for own in votes.values() for pk in own}
    people = guest_rule.counted(answered, guests, least)
    trials, fastest = [], plan.fastest and max(plan.fastest, least)
    for position, stimulus in enumerate(plan.asked, start=1):
        given = votes[stimulus.number]
        voters = guest_rule.counted(given.keys() & people, guests, least)
        own = {pk: vote for pk, vote in given.items() if pk in voters}
        label = f"Trial {position}" if stimulus.picture is None else plan.pictures[stimulus.picture]
        size = guest_rule.group_size(voters, guests)
        trial = Trial(label=label, people=len(own), group_size=size, truth=stimulus.truth)
        if not trial.is_below(least):
            yes, time_s, weights = zip(*own.values(), strict=True)
            seed = round_.pk.int + position
            first = _fastest_group(own, guests, fastest, least) if fastest else None
            if first:
                trial.group_size = guest_rule.group_size(first, guests)
            trial.weighted = decide(yes, time_s, weights, seed=seed, fastest=len(first or own))
            trial.majority = decide(yes, time_s, seed=seed)
        trials.append(trial)
    is_clear = any(trial.weighted for trial in trials)
    result = Result(people=len(people), trials=trials, is_clear=is_clear, fastest=fastest)
    result.group_size = guest_rule.group_size(people, guests)
    if entrants is None:
        result.left_out = _left_out(round_, answered, people)
    return result


def _fastest_group(
    votes: Mapping[UUID, _Vote], guests: Set[UUID], fastest: int, least: int
) -> set[UUID]:
    """Return the `fastest` voters, and as many more as it takes to hide the members among them."""
    order = sorted(votes, key=lambda pk: votes[pk][1])
    first = set(order[:fastest])
    for pk in order[fastest:]:
        if guest_rule.group_size(first, guests) >= least:
            break
        first.add(pk)
    return first


def _votes(round_: Round, entrants: QuerySet[Entrant]) -> dict[int, dict[UUID, _Vote]]:
    """Each trial's votes, by attendance. Without EEG, only time weighs."""
    stored = epoch_files.of_entrants(entrants)
    from_eeg = {(pk, epoch.number): epoch.weight for pk, own in stored.items() for epoch in own}
    in_use = dict(entrants.values_list("pk", "calibration"))
    fitted = calibrations.confidence_models(in_use.values())
    models = {pk: fitted.get(own) or ConfidenceModel() for pk, own in in_use.items()}
    attendance_of = dict(entrants.values_list("pk", "attendance"))
    votes: dict[int, dict[UUID, _Vote]] = defaultdict(dict)
    first = round_.plan.asked[0].number
    for answer in Answer.objects.filter(entrant__in=list(models), number__gte=first):
        time_s, model = answer.response_time_s, models[answer.entrant_id]
        weight = from_eeg.get((answer.entrant_id, answer.number))
        weight = weight or float(model.weights(Responses(np.array([time_s])))[0])
        votes[answer.number][attendance_of[answer.entrant_id]] = answer.says_yes, time_s, weight
    return votes
