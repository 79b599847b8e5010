"""The figures in docs/accuracy.md, measured on a folder of real recordings."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from analytics.science.evaluation.groups import HeldOut, final_figures, measure_groups
from analytics.science.evaluation.meetings import measure_meetings
from analytics.science.evaluation.short_calibrations import short_calibrations, shuffled_verdicts
from analytics.science.evaluation.sources import measure_sources
from analytics.science.p300.calibration import Calibration, calibrate
from analytics.science.p300.cohort_files import TARGETS_FILE, read_targets
from analytics.science.p300.recordings import (
    Trials,
    cut_trials,
    epochs_at,
    find_events,
    require_events,
    split_person,
)
from analytics.science.p300.validation import area_under_curve
from devices.formats import FileRecording, FormatError, read_person

CODES = {
    "speller-8ch": ("target", "standard"),
    "muse-auditory": ("2", "1"),
    "muse-visual": ("2", "1"),
}
NO_P300 = "muse-visual/p3"
DIGITS = "digits-3ch"
BROKEN = f"{DIGITS}/Stankov_26_1_2015_12.vhdr"
TONES = "muse-auditory"
# The recordings and channels that whole meetings are assembled from.
MEETINGS = (
    ("speller-8ch", ["Cz", "Pz"]),
    ("speller-8ch", None),
    ("muse-visual", None),
    (TONES, None),
)


@dataclass(frozen=True)
class LabelledRuns:
    name: str
    runs: list[FileRecording]
    target: Sequence[str]
    standard: Sequence[str]

    def trials(self, channels: Sequence[str] | None = None) -> Trials:
        require_events(self.runs, self.target)
        require_events(self.runs, self.standard)
        return cut_trials(self.runs, self.target, self.standard, channels)

    def held_out(self, channels: Sequence[str] | None = None) -> tuple[Calibration, HeldOut]:
        """Calibrate on the first run, or half, and score the rest."""
        first, rest = (replace(self, runs=runs) for runs in split_person(self.runs))
        calibration, test = first.trials(channels).calibrate(), rest.trials(channels)
        return calibration, HeldOut(calibration.score(test.epochs).llr, test.is_target)


def read_people(folder: Path, group: str) -> list[LabelledRuns]:
    """Read everyone in one of the folders that `CODES` names."""
    if not (paths := sorted(path for path in (folder / group).glob("*") if path.is_dir())):
        raise FormatError(f"{folder} needs people in {group}. docs/accuracy.md has the layout.")
    rare, common = CODES[group]
    return [LabelledRuns(f"{group}/{p.name}", read_person(p), [rare], [common]) for p in paths]


def measure(folder: Path, shuffles: int) -> dict[str, Any]:
    """Every figure, as plain JSON. `shuffles` is the number of mock calibrations per person."""
    if missing := [name for name in (*CODES, NO_P300, BROKEN) if not (folder / name).exists()]:
        raise FormatError(f"{folder} lacks {', '.join(missing)}. docs/accuracy.md has the layout.")
    people = {person.name: person for group in CODES for person in read_people(folder, group)}
    digits = _read_digits(folder)

    def in_folder(group: str) -> list[LabelledRuns]:
        return [person for name, person in people.items() if name.startswith(f"{group}/")]

    if BROKEN not in digits:
        raise FormatError(f"{folder} needs {BROKEN} in targets.csv.")
    spellers = in_folder("speller-8ch")
    broken = digits.pop(BROKEN).trials().calibrate()
    trials = {name: person.trials() for name, person in people.items()}
    midline = {person.name: person.trials(["Cz", "Pz"]) for person in spellers}
    return {
        "single_trial": single_trial(list(people.values())),
        "digits": single_trial(list(digits.values())),
        "majority": _majority(spellers, ["Cz", "Pz"]) + _majority(spellers, None),
        "majority_with_tones": _majority(in_folder(TONES), None),
        "meetings": [_meetings(name, in_folder(name), channels) for name, channels in MEETINGS],
        "no_p300": _no_p300(people[NO_P300]),
        "broken": {"verdict": broken.verdict.value, "advice": broken.advice},
        "shuffled": shuffled_verdicts(list(trials.values()), shuffles),
        "one_by_one_difference": _one_by_one_difference(spellers[0]),
        "sources": measure_sources(
            trials, midline, {name: person.trials() for name, person in digits.items()}
        ),
    }


def _read_digits(folder: Path) -> dict[str, LabelledRuns]:
    listed = read_targets(folder / DIGITS / TARGETS_FILE)
    targets = {f"{DIGITS}/{name}": code for name, code in listed.items() if name.endswith(".vhdr")}
    digits = [f"S  {digit}" for digit in range(1, 10)]
    return {
        name: LabelledRuns(
            name, read_person(folder / name), [rare], [d for d in digits if d[-1] != rare[-1:]]
        )
        for name, rare in targets.items()
    }


def single_trial(people: Sequence[LabelledRuns]) -> dict[str, Any]:
    """AUCs on the second half of each person's events. The peer keeps its best set-up."""
    rows, ours, peer = [], [], []
    for person in people:
        trials = person.trials()
        half = len(trials.epochs) // 2
        calibration = calibrate(
            trials.epochs.take(slice(half)), trials.is_target[:half], trials.channels
        )
        rare = trials.is_target[half:]
        llr = calibration.score(trials.epochs.take(slice(half, None))).llr
        auc = area_under_curve(llr[rare], llr[~rare])
        ours.append(auc)
        rows.append({"person": person.name, "verdict": calibration.verdict.value, "auc": auc})
        if find_spec("pyriemann"):
            from analytics.science.evaluation.peer import peer_scores

            scores = peer_scores(person.runs, trials, half)
            peer.append({name: area_under_curve(s[rare], s[~rare]) for name, s in scores.items()})
    means = (
        {name: float(np.mean([aucs[name] for aucs in peer])) for name in peer[0]} if peer else {}
    )
    best = max(means, key=means.__getitem__, default="")
    return {
        "people": [
            {**row, "peer_auc": peer[i][best] if peer else None} for i, row in enumerate(rows)
        ],
        "mean_auc": float(np.mean(ours)),
        "peer_mean_auc": means.get(best),
        "peer_setup": best or None,
    }


def _majority(people: Sequence[LabelledRuns], channels: list[str] | None) -> list[dict[str, Any]]:
    scores = [person.held_out(channels)[1] for person in people]
    label = "+".join(channels or ["all"])
    return [
        {"channels": label, "probes": probes, **asdict(measure_groups(scores, probes))}
        for probes in (1, 5)
    ]


def _meetings(
    name: str, people: Sequence[LabelledRuns], channels: list[str] | None
) -> dict[str, Any]:
    calibrations = [short_calibrations(person.trials(channels)) for person in people]
    label = "+".join(channels or ["all"])
    return {"recordings": name, "channels": label, **measure_meetings(calibrations)}


def _no_p300(person: LabelledRuns) -> dict[str, Any]:
    """How far 12 attending seats of this one person move the gauge from 50% in five probes."""
    calibration, scores = person.held_out()
    attending = np.ones((500, 12), dtype=bool)
    _, share, _, _, is_shown = final_figures([scores], attending, 5, np.random.default_rng(0))
    return {
        "verdict": calibration.verdict.value,
        "mean_abs_llr": float(np.abs(scores.llr).mean()),
        "share_shift": float(np.abs(share - 0.5).mean()),
        "informative": float(100 * is_shown.mean()),
    }


def _one_by_one_difference(person: LabelledRuns) -> float:
    """The largest change in an LLR when epochs come singly to a stored calibration, as live."""
    calibration, batch = person.held_out()
    stored = Calibration.from_dict(json.loads(json.dumps(calibration.to_dict())))
    singly = [
        stored.score(epochs_at(run, [event])).llr[0]
        for run in split_person(person.runs)[1]
        for event in find_events(run, [*person.target, *person.standard])
    ]
    return float(np.abs(batch.llr - singly).max())
