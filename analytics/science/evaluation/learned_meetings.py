"""What a model learns from meetings in which attention lapses, and from earlier sessions.

No recording has an ignored target, so a standard takes the place of each one.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from analytics.science.array_types import Flags, Ints
from analytics.science.evaluation.cohorts import Member, auc_on
from analytics.science.evaluation.groups import HeldOut, final_figures
from analytics.science.evaluation.short_calibrations import (
    CALIBRATIONS_PER_PERSON,
    GUARD_EPOCHS,
    calibrate_on,
    first_targets,
    until_ready,
)
from analytics.science.p300.calibration import Calibration, Verdict, combine
from analytics.science.p300.cohort import Cohort
from analytics.science.p300.learning import add_block, block_ends, score_meeting
from analytics.science.p300.recordings import Trials
from analytics.science.p300.summary import Summary

CALIBRATION_TARGETS = 30
NOT_ATTENDED = 0.4
# Twenty minutes and two and a half minutes, at one target in five seconds.
_LAPSE_TARGETS, _TARGETS_BEFORE_LAPSE = 240, 30
_VERDICT_TRIES = 14


def measure_learning(people: dict[str, Trials]) -> dict[str, Any]:
    """Return the AUC after a short calibration, and after a meeting has refined it too."""
    rng, rows = np.random.default_rng(0), []
    for name, trials in people.items():
        figures = []
        for order in rotations(trials, CALIBRATIONS_PER_PERSON):
            heard = first_targets(trials, order, CALIBRATION_TARGETS)
            calibration = calibrate_on(trials, heard)
            meeting, test = split_rest(order, heard)
            learned = _sit_through(trials, meeting, rng, calibration)
            aucs = auc_on(calibration, trials, test), auc_on(learned, trials, test)
            figures.append((*aucs, learned.basis.meeting_targets))
        before, after, targets = np.mean(figures, axis=0).tolist()
        rows.append({"person": name, "before": before, "after": after, "meeting_targets": targets})
    means = {key: float(np.mean([row[key] for row in rows])) for key in ("before", "after")}
    return {"people": rows, **means}


def measure_verdicts(trials: Trials) -> dict[str, dict[str, int]]:
    """Count the verdicts of calibrations as long as a participant's, and again after a meeting."""
    rng, verdicts = np.random.default_rng(0), []
    for order in rotations(trials, _VERDICT_TRIES):
        calibration, heard = until_ready(trials, order)
        learned = follow(trials, split_rest(order, heard)[0], rng, calibration)[-1]
        verdicts.append((calibration.verdict, learned.verdict))
    return {
        moment: {verdict.value: found.count(verdict) for verdict in Verdict}
        for moment, found in zip(
            ("calibrated", "after_meeting"), zip(*verdicts, strict=True), strict=True
        )
    }


def measure_lapse(members: Sequence[Member]) -> list[dict[str, Any]]:
    """Return what 50 seats read after 20 minutes of not attending, and once they attend again."""
    rng, rows = np.random.default_rng(0), []
    for start in ("calibration", "cohort"):
        scores = []
        for member in members:
            trials = member.trials
            for order in rotations(trials, 2):
                heard = first_targets(trials, order, CALIBRATION_TARGETS)
                meeting, test = split_rest(order, heard)
                own = calibrate_on(trials, heard) if start == "calibration" else None
                cohort = None if own else member.trusted
                heard, is_target = lapse(trials, meeting)
                tones = trials.epochs.take(heard), is_target, trials.channels
                model = score_meeting(*tones, calibration=own, cohort=cohort).calibration
                if model.verdict is Verdict.UNUSABLE:
                    continue
                scores.append(
                    HeldOut(model.score(trials.epochs.take(test)).llr, trials.is_target[test])
                )
        attending = np.repeat([False, True], 10)[:, None] & np.ones(50, dtype=bool)
        lapsed, back = final_figures(scores, attending, 12, rng)[1].reshape(2, -1).mean(axis=1)
        highest = max(float(own.llr[~own.is_target].mean()) for own in scores)
        rows.append(
            {"start": start, "share": lapsed, "share_when_back": back, "highest_mean_llr": highest}
        )
    return rows


def measure_history(people: dict[str, Trials]) -> list[dict[str, Any]]:
    """Return the AUC on a run that starts at once from the person's other runs.

    One of those is a calibration, and the rest are meetings. Each run is tested in turn.
    """
    rng, rows = np.random.default_rng(0), []
    for name, trials in people.items():
        names = np.array(trials.run_names)
        runs = [np.flatnonzero(names == run) for run in dict.fromkeys(trials.run_names)]
        aucs = []
        for turn, test in enumerate(runs):
            first, *meetings = runs[turn + 1 :] + runs[:turn]
            calibration = calibrate_on(trials, first_targets(trials, first, CALIBRATION_TARGETS))
            summaries = [calibration.summary]
            summaries += [
                _summarise(trials, *_partly_attended(trials, run, rng), calibration)
                for run in meetings
            ]
            history = [summary for summary in summaries if summary]
            models = (combine(trials.channels, history=history[:n]) for n in (1, 2, len(history)))
            aucs.append([auc_on(model, trials, test) for model in models])
        alone, one, every = np.mean(aucs, axis=0).tolist()
        figures = {"calibration": alone, "one_meeting": one, "all_meetings": every}
        rows.append({"person": name, "meetings": len(runs) - 2, **figures})
    return rows


def rotations(trials: Trials, count: int) -> list[Ints]:
    """Return all the rows, in order but going round, from `count` places spread over them."""
    rows = np.arange(len(trials.epochs))
    return [np.roll(rows, -turn * len(rows) // count) for turn in range(count)]


def split_rest(order: Ints, heard: Ints) -> tuple[Ints, Ints]:
    """Split what follows a calibration into two thirds for a meeting and a third for the test."""
    rest = order[len(heard) + GUARD_EPOCHS : -GUARD_EPOCHS]
    cut = 2 * len(rest) // 3
    return rest[:cut], rest[cut + GUARD_EPOCHS :]


def _sit_through(
    trials: Trials, rows: Ints, rng: np.random.Generator, calibration: Calibration
) -> Calibration:
    """Return the model at the end of a meeting that is made from these rows."""
    meeting = _summarise(trials, *_partly_attended(trials, rows, rng), calibration)
    return combine(trials.channels, calibration=calibration, meeting=meeting)


def follow(
    trials: Trials,
    rows: Ints,
    rng: np.random.Generator,
    calibration: Calibration | None,
    cohort: Cohort | None = None,
) -> tuple[Calibration, ...]:
    """Return every model of such a meeting, fitted after each block as in the live path."""
    rows, is_target = _partly_attended(trials, rows, rng)
    meeting = trials.epochs.take(rows), is_target, trials.channels
    return score_meeting(*meeting, calibration=calibration, cohort=cohort).models


def without_p300(trials: Trials, rng: np.random.Generator) -> Trials:
    """Return the person's standards alone, with the usual part of them labelled as targets."""
    epochs = trials.epochs.take(~trials.is_target)
    is_target = rng.random(len(epochs)) < trials.is_target.mean()
    return replace(trials, epochs=epochs, is_target=is_target, codes=(), onsets_s=(), run_names=())


def _summarise(
    trials: Trials, rows: Ints, is_target: Flags, calibration: Calibration | None
) -> Summary | None:
    """Pool the blocks of a meeting. Only its last model is tested, so no others are fitted."""
    meeting = None
    for start, end in pairwise([0, *block_ends(is_target), len(rows)]):
        block = trials.epochs.take(rows[start:end]), is_target[start:end]
        meeting = add_block(meeting, *block, trials.channels, calibration)
    return meeting


def _partly_attended(trials: Trials, rows: Ints, rng: np.random.Generator) -> tuple[Ints, Flags]:
    """Return the rows and labels of a meeting in which NOT_ATTENDED of the targets are missed."""
    is_target = trials.is_target[rows]
    targets, standards = np.flatnonzero(is_target), np.flatnonzero(~is_target)
    missed = rng.choice(targets, round(NOT_ATTENDED * len(targets)), replace=False)
    is_target[rng.choice(standards, len(missed), replace=False)] = True
    return np.delete(rows, missed), np.delete(is_target, missed)


def lapse(trials: Trials, rows: Ints) -> tuple[Ints, Flags]:
    """Return the rows and labels of a meeting that is attended at first, and then not at all."""
    attended = first_targets(trials, rows, _TARGETS_BEFORE_LAPSE)
    later = rows[len(attended) :]
    standards = later[~trials.is_target[later]]
    is_target = np.zeros(len(standards), dtype=bool)
    is_target[np.linspace(0, len(standards) - 1, _LAPSE_TARGETS).astype(int)] = True
    return np.append(attended, standards), np.append(trials.is_target[attended], is_target)
