"""Valeriani, Poli and Cinel's study: group error and decision time against group size."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analytics.science.array_types import Floats
from analytics.science.experiments.report import (
    Chart,
    Headline,
    Progress,
    Report,
    Series,
    StudyError,
    Table,
    no_progress,
)
from analytics.science.papers.decisions import groups
from analytics.science.papers.decisions.methods import FOLDS, PAPER_METHODS, TABLE_METHODS, Method
from analytics.science.rounds.confidence import FEWEST_OF_EACH
from analytics.science.rounds.responses import Voter

MAJORITY = "Majority"
LARGEST_GROUP = 30
_ASSEMBLED_TRIALS = 4000
_FASTEST_GROUP = 5
_FEWEST_GROUPS_TO_TEST = 6
_ASSEMBLED = (
    "These people did not see the same trials, so groups are assembled from trials drawn at "
    "random. Members of a real group tend to err together, and would gain less."
)

# Method → group size → each group's percent error.
Errors = dict[str, dict[int, Floats]]


def study_decisions(
    voters: Sequence[Voter], same_trials: bool = True, progress: Progress = no_progress
) -> Report:
    """Compare the plain majority with every weighting that the inputs allow.

    With `same_trials`, position i is the same trial for everyone, with a NaN time where a person
    gave no answer. Otherwise each person's trials are dealt into groups at random.
    """
    if same_trials and len({len(voter.correct) for voter in voters}) > 1:
        raise ValueError("with same_trials, every voter must have the same number of trials")
    people = [voter for voter in voters if voter.answered.sum() >= FOLDS]
    if len(people) < 2:
        raise StudyError(
            f"The study needs two people with at least {FOLDS} answers each, and has {len(people)}."
        )
    methods = [method for method in (*TABLE_METHODS, *PAPER_METHODS) if method.has_inputs(people)]
    # The most informed method comes last. It stands for "confidence" whatever its results.
    methods.sort(key=lambda method: (len(set(method.inputs) - {"eyes"}), len(method.inputs)))
    rng = np.random.default_rng(0)
    seats = [
        np.arange(len(voter.correct)) if same_trials else _deal(voter, people, rng)
        for voter in people
    ]
    time_s = _seat(
        [np.where(v.answered, v.responses.response_time_s, np.nan) for v in people], seats
    )
    votes = {MAJORITY: _seat([np.where(v.correct, 1.0, -1.0) * v.answered for v in people], seats)}
    for done, method in enumerate(methods):
        weights = []
        for person, voter in enumerate(people):
            part = (done + person / len(people)) / len(methods)
            progress(0.8 * part, f"Cross-validating {method.name}")
            weights.append(method.held_out_weights(voter))
        votes[method.name] = votes[MAJORITY] * _seat(weights, seats)

    progress(0.8, "Forming groups")
    sizes = range(1, min(len(people), LARGEST_GROUP) + 1)
    members = {size: groups.pick_groups(len(people), size, rng) for size in sizes}
    errors = {
        name: {size: groups.error_percent(own, members[size]) for size in sizes}
        for name, own in votes.items()
    }
    waits_s = {size: groups.decision_time_s(time_s, members[size]).mean() for size in sizes}
    fullest = methods[-1].name
    fastest = groups.fastest_responders(
        votes[fullest], time_s, members[min(_FASTEST_GROUP, len(people))]
    )
    notes = _notes(people, len(voters), methods) + ([] if same_trials else [_ASSEMBLED])
    return _report(errors, waits_s, fastest, fullest, notes, len(people))


def _deal(voter: Voter, people: list[Voter], rng: np.random.Generator) -> NDArray[np.int_]:
    """This person's answered trials, each used about equally often, in a random order."""
    count = max(_ASSEMBLED_TRIALS, *(len(other.correct) for other in people))
    return rng.permutation(np.resize(rng.permutation(np.flatnonzero(voter.answered)), count))


def _seat(values: list[Floats], seats: list[NDArray[np.int_]]) -> Floats:
    return np.array([own[order] for own, order in zip(values, seats, strict=True)])


def _notes(people: list[Voter], given: int, methods: list[Method]) -> list[str]:
    notes = []
    if skipped := [method.name for method in PAPER_METHODS if method not in methods]:
        notes.append(f"Skipped for lack of EEG epochs or eye movements: {', '.join(skipped)}.")
    if given > len(people):
        notes.append(f"Left out, with under {FOLDS} answers: {given - len(people)} of {given}.")
    outcomes = [np.bincount(voter.correct[voter.answered], minlength=2) for voter in people]
    if few := sum(int(counts.min() < FEWEST_OF_EACH) for counts in outcomes):
        notes.append(
            f"Too few right or wrong answers to learn from: {few} of {len(people)} people. "
            "Their quicker answers simply count a little more."
        )
    if missed := sum(int((~voter.answered).sum()) for voter in people):
        notes.append(f"Missing answers, which cast no vote: {missed:,}.")
    return notes


def _report(
    errors: Errors,
    waits_s: dict[int, float],
    fastest: Floats,
    fullest: str,
    notes: list[str],
    people: int,
) -> Report:
    sizes = list(waits_s)
    means = {name: {size: own[size].mean() for size in sizes} for name, own in errors.items()}
    tests = _wilcoxon_table(errors, fullest)
    curves = [Series(name, sizes, list(own.values())) for name, own in means.items()]
    return Report(
        title="Confidence-weighted group decisions",
        headlines=[
            Headline(
                f"Errors in groups of {size}",
                f"{means[fullest][size]:.1f}%",
                f"Weighted by {fullest}. The plain majority: {means[MAJORITY][size]:.1f}%.",
            )
            for size in (2, 4)
            if size in waits_s
        ],
        blocks=[
            Chart(
                "lines",
                "Error against group size",
                "Group size",
                "Errors (%)",
                curves,
                f"Weights come from {FOLDS}-fold cross-validation. A tie counts as half an error.",
            ),
            Table(
                "Errors (%) by method",
                ["Group size", *means],
                [[size, *(own[size] for own in means.values())] for size in sizes],
            ),
            Chart(
                "lines",
                "Decision time against group size",
                "Group size",
                "Seconds",
                [Series("Slowest member", sizes, list(waits_s.values()))],
            ),
            Table(
                f"The fastest responders in groups of {len(fastest)}",
                ["Answers counted", "Errors (%)", "Seconds"],
                [[count, *row] for count, row in enumerate(fastest.tolist(), start=1)],
                f"Weighted by {fullest}.",
                digits=[0, 1, 2],
            ),
            *([tests] if tests.rows else []),
        ],
        notes=notes if tests.rows else [*notes, "There are too few groups for Wilcoxon tests."],
        figures={
            "error_percent": {"majority": means[MAJORITY], "confidence": means[fullest]},
            "error_percent_by_method": means,
            "confidence_method": fullest,
            "decision_time_s": waits_s,
            "people": people,
        },
    )


def _wilcoxon_table(errors: Errors, fullest: str) -> Table:
    """Every weighting against the majority, and the fullest against the other weightings."""
    weighted = [name for name in errors if name != MAJORITY]
    pairs = [(name, MAJORITY) for name in weighted]
    pairs += [(fullest, name) for name in weighted if name != fullest]
    counts = {size: len(own) for size, own in errors[MAJORITY].items()}
    sizes = [size for size in counts if size > 1 and counts[size] >= _FEWEST_GROUPS_TO_TEST]
    tests = len(pairs) * len(sizes)
    return Table(
        "Does the first method err less than the second?",
        ["Group size", "Groups", *(f"{first} < {second}" for first, second in pairs)],
        [
            [size, counts[size]]
            + [min(1.0, tests * _p_less(errors[a][size], errors[b][size])) for a, b in pairs]
            for size in sizes
        ],
        f"One-tailed Wilcoxon signed-rank p-values, Bonferroni-corrected for all {tests} tests. "
        "Groups share members, so the values are optimistic.",
        digits=4,
    )


def _p_less(first: Floats, second: Floats) -> float:
    from scipy.stats import wilcoxon

    differences = np.round(first - second, 9)
    return float(wilcoxon(differences, alternative="less").pvalue) if differences.any() else 1.0
