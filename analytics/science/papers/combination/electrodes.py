"""The trade between electrodes and people."""

from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np

from analytics.science.array_types import Ints
from analytics.science.experiments.report import Block, Cell, HeatMap, Progress, Table
from analytics.science.experiments.sample import rows_of
from analytics.science.p300.validation import area_under_curve
from analytics.science.papers.combination.people import Outputs, XdawnSubject
from analytics.science.papers.combination.rules import assemble
from analytics.science.papers.combination.xdawn import rank_electrodes

CONTOURS = (0.9, 0.95)
_SEATINGS = 12


def electrode_blocks(
    people: Mapping[str, XdawnSubject],
    channels: Sequence[str],
    sizes: Sequence[int],
    rng: np.random.Generator,
    progress: Progress,
) -> list[Block]:
    """Electrodes are ranked on the fitting epochs, for everyone in common and for each alone."""
    members = list(people.values())
    rows = [np.array(rows_of(member.first.channels, channels)) for member in members]
    models = [member.xdawn.on(own.tolist()) for member, own in zip(members, rows, strict=True)]
    common, individual = rank_electrodes(models), [rank_electrodes([model]) for model in models]
    counts = sorted({n for n in (1, 2, 3, 4, 5, 6, 7, 8, 12, 16) if n < len(channels)})
    counts.append(len(channels))

    blocks: list[Block] = []
    for half, (how, orders) in enumerate(
        {"common to all": [common] * len(members), "chosen for each": individual}.items()
    ):
        aucs = []
        for number, count in enumerate(counts):
            progress(0.5 + 0.25 * (half + number / len(counts)), f"{count} electrodes, {how}")
            chosen = zip(members, rows, orders, strict=True)
            outputs = [member.outputs(own[order[:count]].tolist()) for member, own, order in chosen]
            aucs.append([_summed_auc(outputs, size, rng) for size in sizes])
        title = f"AUC by people and electrodes {how}"
        caption = "The sum rule. The lines are at 0.90 and 0.95."
        blocks.append(
            HeatMap(title, "People", "Electrodes", "AUC", sizes, counts, aucs, CONTOURS, caption, 3)
        )

    def listed(order: Sequence[int]) -> str:
        return ", ".join(channels[row] for row in order)

    ssnrs = [model.ssnr() for model in models]
    ranking: list[list[Cell]] = [["Common to all", listed(common), fmean(ssnrs)]]
    for name, order, ssnr in zip(people, individual, ssnrs, strict=True):
        ranking.append([name, listed(order), ssnr])
    columns = ["Chosen for", "Electrodes, the most useful first", "SSNR"]
    return [*blocks, Table("Backward elimination", columns, ranking, digits=4)]


def seatings(people: int, seats: int, rng: np.random.Generator) -> list[Ints]:
    """Random groups in which everyone sits equally often."""
    orders = [rng.permutation(people) for _ in range(-(-_SEATINGS // people))]
    return [np.resize(np.roll(order, turn), seats) for order in orders for turn in range(people)]


def _summed_auc(people: Sequence[Outputs], seats: int, rng: np.random.Generator) -> float:
    aucs = []
    for groups in assemble(people, seatings(len(people), seats, rng), rng):
        summed = groups.scores.sum(axis=1)
        aucs.append(area_under_curve(summed[groups.is_target], summed[~groups.is_target]))
    return float(np.mean(aucs))
