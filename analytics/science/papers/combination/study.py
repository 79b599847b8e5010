"""How detection improves with more people, more repetitions and more electrodes."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.experiments.report import (
    Chart,
    Headline,
    Progress,
    Report,
    Series,
    Table,
    no_progress,
)
from analytics.science.experiments.sample import (
    ASSEMBLED,
    Sample,
    commonest_channels,
    has,
    reused_note,
)
from analytics.science.p300.validation import area_under_curve
from analytics.science.papers.combination import rules
from analytics.science.papers.combination.electrodes import electrode_blocks, seatings
from analytics.science.papers.combination.people import prepare
from analytics.science.papers.combination.rules import OPTIONS, SUM, Groups

REPETITIONS = range(1, 11)
_MOST_SIZES = 12

# For each rule, a figure at each step.
Curves = dict[str, Floats]


def study(sample: Sample, group_size: int = 10, progress: Progress = no_progress) -> Report:
    people, notes = sample.prepare(prepare, progress, 0.4)
    progress(0.4, "Combining scores")
    rng = np.random.default_rng(sample.seed)
    outputs = [member.outputs() for member in people.values()]
    sizes = np.unique(np.linspace(1, group_size, _MOST_SIZES).round().astype(int)).tolist()
    together = [rules.assemble(outputs, seatings(len(people), size, rng), rng) for size in sizes]
    repeated = [
        rules.assemble(outputs, [np.full(times, person) for person in range(len(people))], rng)
        for times in REPETITIONS
    ]
    auc, accuracy = _judge(together)
    repeated_auc, repeated_accuracy = _judge(repeated)
    alone = np.mean([_auc(person.scores, person.is_target) for person in outputs])

    choice_s = OPTIONS * float(np.median([member.interval_s for member in people.values()]))
    itr = {name: rules.itr_bpm(right, choice_s) for name, right in accuracy.items()}
    repeated_itr = {
        name: rules.itr_bpm(right, choice_s * np.array(REPETITIONS))
        for name, right in repeated_accuracy.items()
    }
    normalised = {name: bpm / rules.cost(sizes) for name, bpm in itr.items()}

    channels = commonest_channels([member.first.channels for member in people.values()])
    alike = {name: m for name, m in people.items() if has(m.first.channels, channels)}
    if len(alike) < len(people):
        notes.append(
            f"Headsets differ, so electrodes are compared among the {len(alike)} of {len(people)} "
            f"people who have {', '.join(channels)}. Larger groups in the maps seat them again."
        )
    return Report(
        title="Combining people and choosing electrodes",
        headlines=[
            Headline("One person", f"{alone:.3f}", "mean AUC for one stimulus"),
            Headline(f"Group of {group_size}", f"{auc[SUM][-1]:.3f}", "AUC of the summed scores"),
            Headline("Transfer rate", f"{itr[SUM][-1]:.0f}", "bits a minute for that group"),
        ],
        blocks=[
            *_pair("AUC", "AUC", sizes, auc, repeated_auc),
            *_pair("Accuracy", f"Share right among {OPTIONS}", sizes, accuracy, repeated_accuracy),
            *_pair("ITR", "Bits a minute", sizes, itr, repeated_itr),
            _chart("Normalised ITR", "People", "Bits a minute ÷ (1 + log₂ n)", sizes, normalised),
            _votes_chart(together[-1]),
            Table(
                f"The rules in a group of {group_size}",
                ["Rule", "AUC", "Accuracy (%)", "ITR (bits a minute)", "Normalised ITR"],
                [
                    [n, auc[n][-1], 100 * accuracy[n][-1], itr[n][-1], normalised[n][-1]]
                    for n in auc
                ],
                f"Accuracy and ITR are for picking the target among {OPTIONS} stimuli, which take "
                f"{choice_s:.1f} s. For one person, the normalised ITR is the ITR.",
                digits=(0, 3, 1, 1, 1),
            ),
            *electrode_blocks(alike, channels, sizes, rng, progress),
        ],
        notes=[*notes, ASSEMBLED, *reused_note(len(people), group_size)],
        figures={"auc": {"alone": alone, "group": auc[SUM][-1]}, "people": len(people)},
    )


def _auc(scores: Floats, is_target: np.ndarray) -> float:
    return area_under_curve(scores[is_target], scores[~is_target])


def _judge(steps: Sequence[Sequence[Groups]]) -> tuple[Curves, Curves]:
    """The AUC and the accuracy, as means over the ways of filling the seats."""

    def measures(groups: Groups) -> list[tuple[float, float]]:
        labels = groups.is_target
        return [
            (_auc(scores, labels), rules.selection_accuracy(scores[labels], scores[~labels]))
            for scores in rules.combine(groups).values()
        ]

    auc, accuracy = np.array([np.mean(list(map(measures, step)), axis=0) for step in steps]).T
    names = list(rules.combine(steps[0][0]))
    return dict(zip(names, auc, strict=True)), dict(zip(names, accuracy, strict=True))


def _pair(
    what: str, y_label: str, sizes: Sequence[int], together: Curves, repeated: Curves
) -> Iterator[Chart]:
    yield _chart(what, "People", y_label, sizes, together)
    yield _chart(what, "Repetitions by one person", y_label, REPETITIONS, repeated)


def _chart(
    what: str, x_label: str, y_label: str, x: Sequence[int], curves: Mapping[str, Floats]
) -> Chart:
    series = [Series(name, x, y) for name, y in curves.items()]
    return Chart("lines", f"{what} against {x_label.lower()}", x_label, y_label, series)


def _votes_chart(step: Sequence[Groups]) -> Chart:
    scores = np.vstack([groups.scores for groups in step])
    is_target = np.concatenate([groups.is_target for groups in step])
    needed = range(1, scores.shape[1] + 1)
    series = [
        Series(name, needed, [100 * rules.vote(scores[chosen], k).mean() for k in needed])
        for name, chosen in (("Targets found", is_target), ("False alarms", ~is_target))
    ]
    return Chart("lines", f"A vote of k in {needed[-1]}", "Votes needed, k", "Percent", series)
