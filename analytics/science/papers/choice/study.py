"""The fusion rules and the ERP indicators on choice rounds, against people and repetitions."""

from collections.abc import Sequence

import numpy as np

from analytics.science.array_types import Floats
from analytics.science.experiments.report import (
    Block,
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
from analytics.science.papers.choice.played_round import (
    INDICATOR_NAMES,
    POSTERIOR,
    PlayedRound,
    RoundHits,
    read_round,
)
from analytics.science.papers.combination.rules import itr_bpm

_GROUP_SIZES = (1, 2, 3, 4, 5, 6, 8, 10, 15, 20, 30, 50)
_GROUPS_PER_SIZE = 100


def study_choice(rounds: Sequence[PlayedRound], progress: Progress = no_progress) -> Report:
    """Accuracy and ITR of groups drawn from each round's people. The rounds share one board.

    It goes up to the fewest people and repetitions that any round has.
    """
    if not rounds or not all(played.llr.size for played in rounds):
        raise StudyError("There is no round with a person and a whole repetition to study.")
    if len({played.lines.shape for played in rounds}) > 1:
        raise StudyError("These rounds are on different boards. Study one board at a time.")
    most = min(_GROUP_SIZES[-1], *(len(played.llr) for played in rounds))
    sizes = sorted({most, *(size for size in _GROUP_SIZES if size < most)})
    repetitions = list(range(1, min(len(played.order) for played in rounds) + 1))
    rng, readings = np.random.default_rng(0), []
    for done, size in enumerate(sizes):
        progress(done / len(sizes), f"Reading groups of {size}")
        readings.append(
            [
                read_round(played, rng.choice(len(played.llr), size, replace=False))
                for played in rounds
                for _ in range(max(_GROUPS_PER_SIZE // len(rounds), 1))
            ]
        )

    # Each method's percent right, as (sizes, repetitions).
    everything = {
        name: np.array([_percent(own, name, len(repetitions)) for own in readings])
        for name in readings[0][0].hits
    }
    accuracy = {name: own for name, own in everything.items() if not np.isnan(own).all()}
    lines, cells = rounds[0].lines.shape
    seconds = lines * np.mean([each.flash_interval_s for each in rounds]) * np.array(repetitions)
    itr = {name: itr_bpm(own / 100, seconds, cells) for name, own in accuracy.items()}
    stopping = [[size, *_stopping(own)] for size, own in zip(sizes, readings, strict=True)]

    def keyed(values: Floats) -> dict[int, dict[int, float]]:
        return {n: dict(enumerate(row, start=1)) for n, row in zip(sizes, values, strict=True)}

    notes = ["The transfer rate counts flashing time only, with no pause between rounds."]
    if lacking := [name for name in INDICATOR_NAMES if name not in accuracy]:
        notes.append(f"Indicators that lack their site (Pz, Fz or Cz) are skipped: {len(lacking)}.")
    if len(rounds) < _GROUPS_PER_SIZE:
        notes.append(f"Groups share people, and the rounds number {len(rounds)}: read with care.")
    return Report(
        title="Choosing together",
        headlines=[
            Headline(
                f"Right after repetition {repetition}",
                f"{percent:.1f}%",
                f"in groups of {most}, where chance is {100 / cells:.1f}%",
            )
            for repetition, percent in enumerate(accuracy[POSTERIOR][-1, :2], start=1)
        ],
        blocks=[
            _chart("Accuracy", "Right (%)", accuracy[POSTERIOR], sizes),
            _chart("Transfer rate", "Bits a minute", itr[POSTERIOR], sizes),
            *_comparisons(accuracy, itr, sizes),
            Table(
                "Stopping when sure",
                ["People", "Became sure (%)", "Right when sure (%)", "Repetitions used"],
                stopping,
            ),
        ],
        notes=notes,
        figures={
            "accuracy_percent": {name: keyed(own) for name, own in accuracy.items()},
            "itr_bpm": {name: keyed(own) for name, own in itr.items()},
        },
    )


def _percent(readings: list[RoundHits], name: str, repetitions: int) -> Floats:
    hits = [reading.hits[name][:repetitions] for reading in readings if name in reading.hits]
    known = [own for own in hits if not np.isnan(own).any()]
    return 100 * np.mean(known, axis=0) if known else np.full(repetitions, np.nan)


def _stopping(readings: list[RoundHits]) -> list[Cell]:
    right = [each.hits[POSTERIOR][each.sure.argmax()] for each in readings if each.sure.any()]
    used = [int(each.sure.argmax()) + 1 if each.sure.any() else len(each.sure) for each in readings]
    return [
        100 * len(right) / len(readings),
        float(100 * np.mean(right)) if right else None,
        float(np.mean(used)),
    ]


def _chart(title: str, label: str, values: Floats, sizes: list[int]) -> Chart:
    series = [Series(f"After {i}", sizes, own) for i, own in enumerate(values.T, start=1)]
    caption = "The posterior, with a line for each number of repetitions."
    return Chart("lines", title, "People", label, series, caption, ordered=True)


def _comparisons(
    accuracy: dict[str, Floats], itr: dict[str, Floats], sizes: list[int]
) -> list[Block]:
    repetitions = range(1, accuracy[POSTERIOR].shape[1] + 1)
    return [
        Table(
            "Rules and indicators against people",
            ["Method", *map(str, sizes)],
            [[name, *own[:, 0]] for name, own in accuracy.items()],
            "Percent right after one repetition. The numbered methods are the ERP indicators.",
        ),
        Table(
            "Rules and indicators against repetitions",
            ["Method", *map(str, repetitions), "Best ITR (bits a minute)"],
            [[name, *own[-1], itr[name][-1].max()] for name, own in accuracy.items()],
            f"Percent right in groups of {sizes[-1]}.",
        ),
    ]
