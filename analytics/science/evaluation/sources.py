"""The figures for the model's three sources: the cohort, the meeting and a person's history."""

from typing import Any

from analytics.science.evaluation.cohorts import leave_each_out, measure_cohort, measure_lengths
from analytics.science.evaluation.learned_meetings import (
    measure_history,
    measure_lapse,
    measure_learning,
    measure_verdicts,
)
from analytics.science.evaluation.newcomers import measure_newcomers, measure_no_p300
from analytics.science.evaluation.p3a import measure_p3a
from analytics.science.evaluation.short_calibrations import short_calibrations
from analytics.science.p300.recordings import Trials
from devices.formats import FormatError

MIDLINE, SPELLERS = "Spellers, Cz and Pz", "Spellers, all 8"
MUSE, DIGITS = "Muse, visual", "Digits"


def measure_sources(
    people: dict[str, Trials], midline: dict[str, Trials], digits: dict[str, Trials]
) -> dict[str, Any]:
    """Return every figure as plain JSON. Each person is named by their path in the recordings.

    `people` are the spellers and the Muse wearers, and `midline` the spellers at Cz and Pz.
    """

    def under(start: str) -> dict[str, Trials]:
        return {name: trials for name, trials in people.items() if name.startswith(start)}

    groups = {
        MIDLINE: midline,
        SPELLERS: under("speller"),
        MUSE: under("muse-visual"),
        DIGITS: digits,
    }
    members = {name: leave_each_out(group) for name, group in groups.items()}
    if small := [name for name, group in members.items() if not group]:
        raise FormatError(
            f"A cohort needs two usable people, which these lack: {'; '.join(small)}."
        )
    calibrated = [short_calibrations(member.trials) for member in members[MIDLINE]]
    return {
        "cohorts": {name: measure_cohort(group) for name, group in members.items()},
        "lengths": {name: measure_lengths(members[name]) for name in (MIDLINE, SPELLERS, MUSE)},
        "learning": measure_learning(people),
        "tone_verdicts": measure_verdicts(next(iter(under("muse-auditory").values()))),
        "history": measure_history(under("muse")),
        "lapse": measure_lapse(members[MIDLINE]),
        "newcomers": {
            MIDLINE: measure_newcomers(members[MIDLINE], calibrated),
            DIGITS: measure_newcomers(members[DIGITS]),
        },
        "no_p300": measure_no_p300(members[MIDLINE]),
        "p3a": measure_p3a([member.trials for member in members[MIDLINE]]),
    }
