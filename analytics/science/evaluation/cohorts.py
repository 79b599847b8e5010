"""What a cohort adds to a calibration. The tested person is never in their own cohort."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analytics.science.array_types import Ints
from analytics.science.evaluation.groups import HeldOut
from analytics.science.evaluation.short_calibrations import (
    apart_from,
    calibrate_on,
    first_targets,
    starts,
)
from analytics.science.p300.calibration import Calibration
from analytics.science.p300.cohort import Cohort
from analytics.science.p300.learning import score_newcomer
from analytics.science.p300.recordings import Trials
from analytics.science.p300.summary import Summary

LENGTHS = (0, 10, 15, 20, 40, 60)


@dataclass(frozen=True, eq=False)
class Member:
    """One person, the summary of their whole recording, and the cohort of all the others."""

    name: str
    trials: Trials
    summary: Summary
    others: Cohort

    @property
    def trusted(self) -> Cohort:
        """The others, taken as proved. Two people cannot prove a cohort, however good it is."""
        return replace(self.others, is_proved=True)


def leave_each_out(people: dict[str, Trials]) -> list[Member]:
    """Return everyone who has a summary, if there are at least two."""
    summaries = {name: s for name, trials in people.items() if (s := trials.calibrate().summary)}
    members = []
    for name, summary in summaries.items():
        others = [[other] for other in summaries.values() if other is not summary]
        if cohort := Cohort.of(others, people[name].channels):
            members.append(Member(name, people[name], summary, cohort))
    return members


def measure_cohort(members: Sequence[Member]) -> dict[str, Any]:
    """Return each person's AUC with no calibration, and what the whole cohort says of itself."""
    rows: list[dict[str, Any]] = [
        {
            "person": member.name,
            "auc": _uncalibrated(member).auc,
            "is_proved": member.others.is_proved,
        }
        for member in members
    ]
    whole = Cohort.of([[member.summary] for member in members], members[0].trials.channels)
    return {
        "people": rows,
        "mean_auc": float(np.mean([row["auc"] for row in rows])),
        "is_proved": bool(whole and whole.is_proved),
        "own_auc": whole and whole.auc,
    }


def measure_lengths(members: Sequence[Member]) -> list[dict[str, float]]:
    """Return the mean AUC at each of LENGTHS, alone and with the cohort.

    At each place, every length is tested on the same epochs: those apart from the longest.
    """
    aucs = []
    for member in members:
        trials, uncalibrated = member.trials, _uncalibrated(member)
        for rows in starts(trials):
            test = apart_from(trials, first_targets(trials, rows, LENGTHS[-1]))
            by_length = [(0.5, HeldOut(uncalibrated.llr[test], trials.is_target[test]).auc)]
            for length in LENGTHS[1:]:
                heard = first_targets(trials, rows, length)
                alone, helped = (calibrate_on(trials, heard, c) for c in (None, member.others))
                by_length.append((auc_on(alone, trials, test), auc_on(helped, trials, test)))
            aucs.append(by_length)
    return [
        {"targets": length, "alone": alone, "with_cohort": helped}
        for length, (alone, helped) in zip(LENGTHS, np.mean(aucs, axis=0).tolist(), strict=True)
    ]


def auc_on(calibration: Calibration, trials: Trials, rows: Ints) -> float:
    """Return the AUC of the LLRs of these rows. It is 0.5 for an unusable calibration."""
    return HeldOut(calibration.score(trials.epochs.take(rows)).llr, trials.is_target[rows]).auc


def _uncalibrated(member: Member) -> HeldOut:
    """Score the whole recording as `cbci score --cohort` does."""
    trials = member.trials
    learned = score_newcomer(trials.epochs, trials.onsets_s, trials.channels, member.trusted)
    return HeldOut(learned.scores.llr, trials.is_target)
