"""How true the gauge is when some of the group have no calibration, or no P300."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from analytics.science.evaluation.cohorts import Member
from analytics.science.evaluation.learned_meetings import (
    rotations,
    sit_through,
    split_rest,
    without_p300,
)
from analytics.science.evaluation.meetings import Meeting, hold, judge
from analytics.science.evaluation.short_calibrations import (
    ShortCalibration,
    apart_from,
    try_on,
    until_ready,
)
from analytics.science.p300.calibration import Verdict, combine
from analytics.science.p300.cohort import Cohort
from analytics.science.p300.learning import add_block
from analytics.science.p300.recordings import Trials

# How many meetings are held at each number of seats.
_MEETINGS_BY_SEATS = {12: 6, 500: 2}
_STANDARDS_IN_30_S = 24
_PLACES = 4


def measure_newcomers(
    members: Sequence[Member], calibrated: Sequence[Sequence[ShortCalibration]] = ()
) -> list[dict[str, Any]]:
    """Return the figures of whole meetings with uncalibrated seats.

    `calibrated` holds each member's short calibrations. Without it, the recordings are taken to be
    too short for a calibration or for learning, and only the first case is measured.
    """
    rng = np.random.default_rng(0)
    fresh = [_after_30_s(member.trials, member.trusted) for member in members]
    cases = {"all_new": [_flat(fresh)]}
    if calibrated:
        later = [_after_meeting(member.trials, member.trusted, rng) for member in members]
        known = _flat([own[:_PLACES] for own in calibrated])
        cases["all_new_after_meeting"] = [_flat(later)]
        cases["half_new"] = [_flat(fresh) + known]
        cases["half_new_one_cohort"] = [own * len(members) + known for own in fresh]
    cases["all_new_one_cohort"] = fresh
    return [
        {"case": case, "seats": seats, **asdict(judge(_hold(casts, seats, count)))}
        for case, casts in cases.items()
        for seats, count in _MEETINGS_BY_SEATS.items()
    ]


def measure_no_p300(members: Sequence[Member]) -> list[dict[str, Any]]:
    """Return how far the share moves when a third of 200 seats have no P300.

    Those seats hold the members' standards, with random labels. `pull` is the change in the mean
    error of the share, so it is negative if they pull the share down. `counted` is the percentage
    of them that stay in the count.
    """
    rng = np.random.default_rng(0)
    blanks = [without_p300(member.trials, rng) for member in members]
    blank_summaries = [blank.calibrate().summary for blank in blanks]
    casts: dict[str, tuple[list[ShortCalibration], list[ShortCalibration]]] = {
        case: ([], []) for case in ("calibrated", "new_like_cohort", "new_unlike_cohort")
    }
    for row, (member, blank) in enumerate(zip(members, blanks, strict=True)):
        others = [other.summary for other in members if other is not member]
        mixed = Cohort.of([[s] for s in (*others, blank_summaries[row - 1]) if s], blank.channels)
        assert mixed is not None
        mixed = replace(mixed, is_proved=True)
        for side, trials in enumerate((member.trials, blank)):
            casts["calibrated"][side].extend(_after_meeting(trials, member.trusted, rng, True))
            casts["new_like_cohort"][side].extend(_after_30_s(trials, mixed))
            casts["new_unlike_cohort"][side].extend(_after_30_s(trials, member.trusted))

    rows = []
    for case, (responders, blank_seats) in casts.items():
        # Newcomers are compared with a group and a cohort in which everyone has a P300.
        usual = responders if case == "calibrated" else casts["new_unlike_cohort"][0]
        held = _hold([2 * responders + blank_seats], 200, 2)
        counted = [seat.verdict is not Verdict.UNUSABLE for seat in blank_seats]
        rows.append(
            {
                "case": case,
                "counted": float(100 * np.mean(counted)),
                "pull": _bias(held) - _bias(_hold([usual], 200, 2)),
                "coverage": judge(held).coverage,
            }
        )
    return rows


def _after_30_s(trials: Trials, cohort: Cohort) -> list[ShortCalibration]:
    """Start from the cohort and 30 s of standards, at several places. Test on everything else."""
    seats = []
    for order in rotations(trials, _PLACES):
        heard = order[~trials.is_target[order]][:_STANDARDS_IN_30_S]
        block = add_block(
            None, trials.epochs.take(heard), trials.is_target[heard], trials.channels, None
        )
        # A short recording has too few targets to spare any.
        test = np.union1d(apart_from(trials, heard), np.flatnonzero(trials.is_target))
        seats.append(try_on(combine(trials.channels, cohort=cohort, meeting=block), trials, test))
    return seats


def _after_meeting(
    trials: Trials, cohort: Cohort, rng: np.random.Generator, is_calibrated: bool = False
) -> list[ShortCalibration]:
    seats = []
    for order in rotations(trials, _PLACES):
        calibration, heard = (
            until_ready(trials, order, cohort) if is_calibrated else (None, order[:0])
        )
        meeting, test = split_rest(order, heard)
        learned = sit_through(trials, meeting, rng, calibration, cohort)
        seats.append(try_on(learned, trials, test))
    return seats


def _hold(casts: Sequence[Sequence[ShortCalibration]], seats: int, count: int) -> list[Meeting]:
    """Hold at least `count` meetings, and a plain and a mirrored one for every cast."""
    rng = np.random.default_rng(seats)
    turns = range(max(count, 2 * len(casts)))
    return [hold(casts[n // 2 % len(casts)], seats, n % 2 == 1, False, rng) for n in turns]


def _bias(meetings: Sequence[Meeting]) -> float:
    return float(np.mean([meeting.track.share - meeting.truth for meeting in meetings]))


def _flat(people: Sequence[Sequence[ShortCalibration]]) -> list[ShortCalibration]:
    return [seat for person in people for seat in person]
