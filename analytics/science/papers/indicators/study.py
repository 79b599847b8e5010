"""Which indicator finds each person's target, and whether that changes between two conditions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from analytics.science.array_types import Floats
from analytics.science.experiments.report import (
    Cell,
    Chart,
    Headline,
    Progress,
    Report,
    Series,
    StudyError,
    Table,
    no_progress,
)
from analytics.science.experiments.sample import Runs, Sample, Subject
from analytics.science.papers.indicators import selection
from analytics.science.papers.indicators.peaks import INDICATORS, SiteEpochs, indicators, responses
from analytics.science.papers.indicators.selection import CHANCE, STIMULI

_NUMBERS = [indicator.number for indicator in INDICATORS]


@dataclass(frozen=True, eq=False)
class IndicatorScores:
    """`rates` and `values` are (2 parts, indicators): hit rates, and the mean target's figures.

    `best_rate` and `weighted_rate` come from choosing on each part and testing on the other.
    """

    rates: Floats
    values: Floats
    best: int
    best_rate: float
    weighted_rate: float
    averaged: int
    rejected: int
    parietal: str
    has_eog: bool


def measure(person: Subject, averaged: int, rng: np.random.Generator) -> IndicatorScores:
    parts = responses(person.first), responses(person.later)
    averaged = min(averaged, *map(selection.most_averaged, parts))
    if not averaged:
        raise StudyError(f"Picking one of {STIMULI} takes at least {STIMULI - 1} clean standards.")
    first, later = (selection.selections(part, averaged, rng) for part in parts)
    folds = (first, later), (later, first)
    return IndicatorScores(
        rates=np.array([selection.hit_rates(first), selection.hit_rates(later)]),
        values=np.array([indicators(*_means(part)) for part in parts]),
        best=selection.best_indicator(np.concatenate([first, later])),
        best_rate=np.mean([selection.hit_rates(b)[selection.best_indicator(a)] for a, b in folds]),
        weighted_rate=float(np.mean([selection.weighted_rate(a, b) for a, b in folds])),
        averaged=averaged,
        rejected=sum(part.rejected for part in parts),
        parietal=parts[0].parietal,
        has_eog=all(part.has_eog for part in parts),
    )


def study(sample: Sample, averaged: int = 20, progress: Progress = no_progress) -> Report:
    rng = np.random.default_rng(sample.seed)
    people, notes = sample.prepare(lambda person: measure(person, averaged, rng), progress, 1.0)
    rates = np.array([result.rates for result in people.values()])
    mean = _over_people(rates.mean(axis=1))
    best = np.mean([result.best_rate for result in people.values()])
    weighted = np.mean([result.weighted_rate for result in people.values()])
    return Report(
        title="ERP indicators",
        headlines=[
            Headline("P3b peak", f"{mean[0]:.1f}%", f"hit rate, where chance is {CHANCE:.1f}%"),
            Headline("Each person’s best", f"{best:.1f}%", "cross-validated"),
            Headline("Weighted combination", f"{weighted:.1f}%", "cross-validated"),
        ],
        blocks=[
            Chart(
                "bars",
                "Hit rate of each indicator",
                "Indicator",
                "Hit rate (%)",
                [
                    Series(part, _NUMBERS, _over_people(rates[:, i]))
                    for i, part in enumerate(_labels(sample.parts))
                ],
                f"How often it picks the target among {STIMULI} stimuli. The line is chance.",
                y_marks=[CHANCE],
            ),
            _comparison(people, sample.parts),
            Table(
                "Hit rate for each person (%)",
                ["Person", *_NUMBERS],
                [[name, *result.rates.mean(axis=0)] for name, result in people.items()],
            ),
            Table(
                "Each person’s best indicator",
                ["Person", "Best", "Best (%)", "Weighted (%)", "Epochs averaged", "Rejected"],
                [
                    [name, _NUMBERS[r.best], r.best_rate, r.weighted_rate, r.averaged, r.rejected]
                    for name, r in people.items()
                ],
                "The rates come from choosing on each part and testing on the other. Weights are "
                "hit rates above chance.",
            ),
        ],
        notes=[
            *notes,
            f"Each choice among {STIMULI} was assembled afterwards from one person’s epochs, "
            "drawn at random. No groups are formed.",
            *_notes(people),
        ],
        figures={
            "hit_rate": {
                **dict(zip(_NUMBERS, mean, strict=True)),
                "best": best,
                "weighted": weighted,
            }
        },
    )


def person_table(runs: Runs) -> Table:
    """One person's indicators, for their mean target and their mean standard."""
    part = responses(runs)
    target, standard = _means(part)
    values = zip(
        INDICATORS, indicators(target, standard), indicators(standard, standard), strict=True
    )
    return Table(
        "ERP indicators",
        ["Indicator", "Target", "Standard"],
        [
            [f"{i.number.split()[0]}. {i.name} ({i.unit})", of_target, of_standard]
            for i, of_target, of_standard in values
            if i.number != "6 (small)"
        ],
        f"Indicators 1 to 6 are at {part.parietal}. From {part.is_target.sum()} targets and "
        f"{(~part.is_target).sum()} standards, leaving out {part.rejected} lost or beyond ±100 µV.",
    )


def _means(part: SiteEpochs) -> tuple[Floats, Floats]:
    return part.waves_uv[part.is_target].mean(axis=0), part.waves_uv[~part.is_target].mean(axis=0)


def _over_people(values: Floats) -> Floats:
    """The mean over those who have each figure."""
    return np.asarray(np.ma.masked_invalid(values).mean(axis=0).filled(np.nan))


def _labels(parts: tuple[str, str]) -> list[str]:
    return [part[:1].upper() + part[1:] for part in parts]


def _comparison(people: Mapping[str, IndicatorScores], parts: tuple[str, str]) -> Table:
    def compared(pairs: Floats) -> list[Cell]:
        pairs = pairs[~np.isnan(pairs[:, 0])]
        varies = len(pairs) > 1 and np.ptp(np.diff(pairs)) > 1e-9
        return [*_over_people(pairs), scipy.stats.ttest_rel(*pairs.T).pvalue if varies else None]

    rates = np.array([result.rates for result in people.values()])
    values = np.array([result.values for result in people.values()])
    first, second = _labels(parts)
    return Table(
        f"{first} against {parts[1]}",
        ["Indicator", first, second, "p", f"{first}: hits (%)", f"{second}: hits (%)", "p"],
        [
            [
                f"{i.number}. {i.name} ({i.unit})",
                *compared(values[..., n]),
                *compared(rates[..., n]),
            ]
            for n, i in enumerate(INDICATORS)
        ],
        "Fatigue would lower the P3b in whichever came later. Each p is from a paired t-test over "
        "people, uncorrected for the number of tests.",
        digits=(0, 1, 1, 3, 1, 1, 3),
    )


def _notes(people: Mapping[str, IndicatorScores]) -> Iterator[str]:
    if without := sum(not result.has_eog for result in people.values()):
        yield f"{without} of {len(people)} people have no EOG, so ±100 µV applies to their EEG."
    if others := [f"{name} ({r.parietal})" for name, r in people.items() if r.parietal != "Pz"]:
        yield f"Another channel stands in for Pz, and may show no P3b: {', '.join(others)}."
    if any(np.isnan(result.rates).any() for result in people.values()):
        yield "Indicators 7 and 8 leave out those who lack Fz or Cz."
