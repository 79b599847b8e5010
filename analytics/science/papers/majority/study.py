"""Fujita and Touyama (2017): can one probe tell whether most of a group attends?"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean, median_low

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.experiments.metrics import f_measure
from analytics.science.experiments.report import (
    Chart,
    Headline,
    Progress,
    Report,
    Series,
    Table,
    no_progress,
)
from analytics.science.experiments.sample import ASSEMBLED, Sample, reused_note
from analytics.science.papers.majority.classifier import leave_one_out
from analytics.science.papers.majority.contest import POSTERIOR, VOTING, Contest
from analytics.science.papers.majority.people import TIMES_S, MajoritySubject, prepare
from analytics.science.papers.majority.ratios import ratio_charts
from analytics.science.papers.majority.rules import Averaging
from analytics.science.papers.majority.waves import Normalisation, shared_channels

AVERAGING, ALIGNED = "Averaging", "Averaging, latencies aligned"
SIZES = (2, 4, 6, 8, 10, 12, 25, 50, 100, 200)
_REPEATS_PER_TUNING = 5
_VARIANTS = {
    AVERAGING: Averaging(),
    "Averaging, max normalised": Averaging(normalisation=Normalisation.MAX),
    "Averaging, mean normalised": Averaging(normalisation=Normalisation.MEAN),
    "Averaging, geometric normalised": Averaging(normalisation=Normalisation.GEOMETRIC),
    ALIGNED: Averaging(align=True),
}
_HEADLINES = {
    AVERAGING: "the paper’s method",
    VOTING: "one vote each",
    POSTERIOR: "the live detector’s evidence, counted exactly",
}

# For each rule, F-measures of shape (repeats, 2): the minority's and the majority's.
Results = dict[str, Floats]


def study(
    sample: Sample,
    group_size: int = 12,
    repeats: int = 20,
    sizes: Sequence[int] = SIZES,
    progress: Progress = no_progress,
) -> Report:
    people, notes = sample.prepare(lambda person: prepare(person, sample.seed), progress, 0.3)
    contest = Contest(list(people.values()), sample.seed)

    rounds, tuned = [], []
    for repeat in range(repeats):
        progress(0.3 + 0.45 * repeat / repeats, f"Repeat {repeat + 1} of {repeats}")
        seats = contest.deal(group_size)
        if repeat % _REPEATS_PER_TUNING == 0:
            tuned.append({name: contest.tuned(rule, seats) for name, rule in _VARIANTS.items()})
        rounds.append([contest.play(tuned[-1], seats, tie) for tie in (False, True)])
    variants = tuned[-1]
    cases = [_stacked(case) for case in zip(*rounds, strict=True)]
    figures = {name: float(cases[0][name].mean()) for name in _HEADLINES}
    return Report(
        title=f"Majority rule in groups of {group_size}",
        headlines=[
            Headline(name, f"{figures[name]:.1f}%", f"F-measure at one probe: {detail}")
            for name, detail in _HEADLINES.items()
        ],
        blocks=[
            _rules_table(cases, tuned),
            _size_chart(contest, sizes, progress),
            *ratio_charts(contest, group_size, repeats),
            _unanimous_table(contest, group_size, repeats),
            _protocol_table(contest, variants[AVERAGING], group_size, repeats, figures[AVERAGING]),
            _people_table(people, contest.fitted(variants[ALIGNED], contest.deal(group_size))),
        ],
        notes=[
            *notes,
            ASSEMBLED,
            *reused_note(len(people), max(group_size, *sizes)),
            *_method_notes(contest.members),
        ],
        figures={
            "f_measure": {name.lower(): value for name, value in figures.items()},
            "group_size": group_size,
            "people": len(people),
        },
    )


def _stacked(rounds: Iterable[Mapping[str, Floats]]) -> Results:
    results = defaultdict(list)
    for outcome in rounds:
        for name, measures in outcome.items():
            results[name].append(measures)
    return {name: np.array(measures) for name, measures in results.items()}


def _rules_table(cases: Sequence[Results], tuned: Sequence[Mapping[str, Averaging]]) -> Table:
    sizes = {
        name: median_low(tuning.components for rules in tuned if (tuning := rules[name].tuning))
        for name in _VARIANTS
    }
    rows = [
        [
            name,
            sizes.get(name),
            measures.mean(),
            measures.mean(axis=1).std(),
            *measures.mean(axis=0),
            *cases[1][name].mean(axis=0),
        ]
        for name, measures in cases[0].items()
    ]
    columns = ["Rule", "PCA size", "Mean", "SD", "Minority", "Majority"]
    return Table(
        "F-measure of each rule (%)",
        [*columns, "Case 2 minority", "Case 2 majority"],
        rows,
        "Every count attending is equally likely: guessing gives 50, and always saying “minority” "
        "about 35. A tie is a minority, except in case 2. The SD is over repeats on the same EEG, "
        "and understates how new people differ.",
    )


def _size_chart(contest: Contest, sizes: Sequence[int], progress: Progress) -> Chart:
    order = np.argsort([-member.amplitude for member in contest.members])
    rounds = []
    for number, size in enumerate(sizes):
        progress(0.75 + 0.2 * number / len(sizes), f"Groups of {size}")
        seats = np.resize(order, size)
        rule = {AVERAGING: contest.tuned(Averaging(), seats)}
        rounds.append(_stacked(contest.play(rule, seats) for _ in range(2)))
    return Chart(
        "lines",
        "F-measure against group size",
        "Seats in the group",
        "F-measure (%)",
        [Series(name, sizes, [r[name].mean() for r in rounds]) for name in _HEADLINES],
        caption="People are seated by their P300 amplitude, the largest first. To the right of the "
        "upright line, they take several seats each.",
        x_marks=[len(order)],
        log_x=True,
    )


def _unanimous_table(contest: Contest, seats: int, repeats: int) -> Table:
    rule = {AVERAGING: contest.tuned(Averaging(is_unanimous=True), contest.deal(seats))}
    results = _stacked(contest.play_unanimous(rule, contest.deal(seats)) for _ in range(repeats))
    return Table(
        "Perfect collaboration: F-measure (%)",
        ["Rule", "Mean", "Standard", "Target"],
        [[name, measures.mean(), *measures.mean(axis=0)] for name, measures in results.items()],
        "Everyone attends or nobody does, equally often.",
    )


def _protocol_table(
    contest: Contest, averaging: Averaging, seats: int, repeats: int, held_out: float
) -> Table:
    rules = (contest.fitted(averaging, contest.deal(seats)) for _ in range(repeats))
    measures = [
        f_measure(
            leave_one_out(rule.sets_, rule.labels_, rule.tuning_.components) > 0, rule.labels_
        )
        for rule in rules
    ]
    return Table(
        "Averaging under the paper’s own test",
        ["Tested on", "F-measure (%)"],
        [["Each collaborative set, left out in turn", fmean(measures)], ["New epochs", held_out]],
        "Collaborative sets share their epochs, so leaving one set out flatters the rule.",
    )


def _people_table(people: Mapping[str, MajoritySubject], aligned: Averaging) -> Table:
    step_ms = 1000 * (TIMES_S[1] - TIMES_S[0])
    rows = [
        [name, m.amplitude, 1000 * m.latency_s, step_ms * adapter.lag, m.blinks_removed]
        for (name, m), adapter in zip(people.items(), aligned.adapters_, strict=True)
    ]
    columns = ["Person", "P300 amplitude", "Latency (ms)", "Woody lag (ms)", "Blink components"]
    return Table("People", columns, rows, "Amplitudes are normalised.", digits=(0, 2, 0, 0, 0))


def _method_notes(members: Sequence[MajoritySubject]) -> Iterable[str]:
    if without := sum(member.blinks_removed is None for member in members):
        yield f"Blink removal was skipped for {without} of {len(members)} people, who have no EOG."
    if silent := sum(not member.llr.any() for member in members):
        yield (
            f"{silent} of {len(members)} people calibrate as unusable, so the posterior has no "
            "evidence about their seats."
        )
    if shared := shared_channels([member.first for member in members]):
        yield f"Averaging uses the channels that everyone has: {', '.join(shared)}."
    else:
        yield (
            "The headsets share too few channels, so averaging takes one trace from each: Cz and "
            "Pz, or else the channel with the largest P300. The other rules use every channel."
        )
