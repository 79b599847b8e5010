"""The cheapest plans that reach an accuracy, and how far to trust them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analytics.science.evaluation.groups import PROBE_INTERVAL_S
from analytics.science.evaluation.planner.forecast import (
    PROBES,
    SIZES,
    Forecast,
    PlannerSubject,
    forecast,
    prepare,
)
from analytics.science.experiments.report import (
    Cell,
    Chart,
    Headline,
    HeatMap,
    Progress,
    Report,
    Series,
    Table,
    no_progress,
)
from analytics.science.experiments.sample import Sample, commonest_channels, has, rows_of
from analytics.science.papers.combination.xdawn import rank_electrodes

OWN_HEADSETS = "Everyone’s whole headset"
_ELECTRODE_COUNTS = (1, 2, 4, 8)
_FEW_PEOPLE = 10


@dataclass(frozen=True)
class Recommendation:
    electrodes: str
    probes: int
    people: int
    accuracy: float
    low: float
    high: float
    seen: int

    @property
    def basis(self) -> str:
        return (
            f"{'Extrapolated from' if self.people > self.seen else 'Within the'} {self.seen} seen"
        )

    def row(self) -> list[Cell]:
        figures = self.probes, self.people, self.accuracy, self.low, self.high
        return [self.electrodes, *figures, self.basis]


def study(sample: Sample, wanted: float = 90.0, progress: Progress = no_progress) -> Report:
    people, notes = sample.prepare(prepare, progress, 0.2)
    members, rng = list(people.values()), np.random.default_rng(sample.seed)
    options, forecasts = _options(members), {}
    for number, (name, wearers) in enumerate(options.items()):
        evidence = []
        for done, (member, channels) in enumerate(wearers):
            progress(0.2 + 0.8 * (number + done / len(wearers)) / len(options), f"Trying {name}")
            evidence.append(member.evidence(channels))
        forecasts[name] = forecast(evidence, rng)

    plans = _plans(forecasts, wanted)
    whole = forecasts[OWN_HEADSETS]
    return Report(
        title=f"A plan for {wanted:g}% right verdicts",
        headlines=_headlines(plans, whole, wanted),
        blocks=[
            *([_plans_table(plans, wanted)] if plans else []),
            _electrodes_chart(forecasts, wanted),
            HeatMap(
                "Verdicts right with whole headsets (%)",
                x_label="People",
                y_label="Probes",
                z_label="Right (%)",
                x=SIZES,
                y=PROBES,
                z=whole.mean,
                contours=[wanted],
                digits=1,
                caption=f"The line is at {wanted:g}%.",
            ),
        ],
        notes=[*notes, *_notes(members, min(f.seen for f in forecasts.values()))],
        figures={"plans": plans, "people": len(members)},
    )


def _options(
    members: Sequence[PlannerSubject],
) -> dict[str, list[tuple[PlannerSubject, Sequence[str]]]]:
    """Sets of electrodes, the smallest first, each with those who wore it."""
    shared = commonest_channels([member.first.channels for member in members])
    wearers = [member for member in members if has(member.first.channels, shared)]
    order = rank_electrodes([m.xdawn.on(rows_of(m.first.channels, shared)) for m in wearers])
    sets = [[shared[row] for row in order[:n]] for n in _ELECTRODE_COUNTS if n < len(shared)]
    if len({member.first.channels for member in members}) > 1:
        sets.append(shared)
    return {
        **{", ".join(channels): [(member, channels) for member in wearers] for channels in sets},
        OWN_HEADSETS: [(member, member.first.channels) for member in members],
    }


def _plans(forecasts: Mapping[str, Forecast], wanted: float) -> list[Recommendation]:
    plans = []
    for name, result in forecasts.items():
        fewest = len(SIZES)
        for row, probes in enumerate(PROBES):
            if (column := result.smallest(probes, wanted)) is not None and column < fewest:
                mean, low, high = (f[row, column] for f in (result.mean, result.low, result.high))
                plans.append(
                    Recommendation(name, probes, SIZES[column], mean, low, high, result.seen)
                )
                fewest = column
    return plans


def _headlines(plans: Sequence[Recommendation], whole: Forecast, wanted: float) -> list[Headline]:
    if not plans:
        limits = f"with up to {SIZES[-1]} people and {PROBES[-1]} probes"
        return [
            Headline(f"{wanted:g}% right", "Out of reach", limits),
            Headline("The most to count on", f"{whole.low.max():.0f}%", "with whole headsets"),
        ]
    # A plan that rests on part of the cohort may owe its figure to who they are.
    plan = min(plans, key=lambda plan: (-plan.seen, plan.people, plan.probes))
    return [
        Headline("People", str(plan.people), plan.basis.lower()),
        Headline("Probes", str(plan.probes), f"{PROBE_INTERVAL_S:g} s apart"),
        Headline("Electrodes", "All" if plan.electrodes == OWN_HEADSETS else plan.electrodes),
        Headline("Verdicts right", f"{plan.accuracy:.0f}%", f"{plan.low:.0f} to {plan.high:.0f}%"),
    ]


def _plans_table(plans: Sequence[Recommendation], wanted: float) -> Table:
    return Table(
        "The smallest group that is enough",
        ["Electrodes", "Probes", "People", "Right (%)", "Low", "High", "Basis"],
        [plan.row() for plan in plans],
        f"A plan is listed when its low figure reaches {wanted:g}%, and more probes only "
        "when they save people. Low to high holds 80% of resampled cohorts.",
    )


def _electrodes_chart(forecasts: Mapping[str, Forecast], wanted: float) -> Chart:
    row = PROBES.index(3)
    return Chart(
        "lines",
        "Verdicts right after three probes",
        "People",
        "Right (%)",
        [
            Series(name, SIZES, f.mean[row], f.low[row], f.high[row])
            for name, f in forecasts.items()
        ],
        "To the right of the upright line, groups are larger than the number of people seen.",
        x_marks=[forecasts[OWN_HEADSETS].seen],
        y_marks=[wanted],
        log_x=True,
    )


def _notes(members: Sequence[PlannerSubject], fewest_seen: int) -> list[str]:
    notes = [
        f"This is a forecast from {len(members)} people: groups were assembled afterwards from "
        "their separate recordings. It supposes that a new audience is like them, that every share "
        "attending is equally likely, and that attention holds steady over the probes.",
        "Only electrodes that they wore are judged. It says nothing of other sites or headsets.",
        "The best of many plans is partly lucky, so count on its low figure.",
    ]
    if fewest_seen < len(members):
        notes.append(
            f"Headsets differ, so the named electrodes are judged on just the {fewest_seen} people "
            "who wore them. They may beat whole headsets only because of who those people are."
        )
    if fewest_seen < _FEW_PEOPLE:
        notes.append(
            f"With fewer than {_FEW_PEOPLE} people, the range is too narrow: it cannot allow for "
            "kinds of people it has not seen, such as those with no P300."
        )
    if without := sum(member.ignored is None for member in members):
        notes.append(
            f"For {without} of {len(members)} people, standards stand in for ignored targets. "
            "That flatters the forecast if the two sound different."
        )
    return notes
