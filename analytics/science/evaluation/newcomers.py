"""How true the gauge is when some of the group have no calibration, or no P300."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import product
from typing import Any

import numpy as np

from analytics.science.evaluation.cohorts import Member
from analytics.science.evaluation.learned_meetings import (
    follow,
    rotations,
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
# Few people with no P300 are counted, so it takes many of them to see how few.
_BLANKS_PER_PERSON = 3
_SEATS_WITH_BLANKS = 216
_TARGETS_IN_3_MIN = 36
_NO_P300_CASES = ("calibrated", "new_like_cohort", "new_unlike_cohort")
_MOMENTS = ("after_3_min", "after_meeting")


def measure_newcomers(
    members: Sequence[Member], calibrated: Sequence[Sequence[ShortCalibration]] = ()
) -> list[dict[str, Any]]:
    """Return the figures of whole meetings with uncalibrated seats.

    `calibrated` holds each member's short calibrations. Without it, the recordings are taken to be
    too short for a meeting, and newcomers rest on the cohort alone, as in `cbci score --cohort`.
    """
    rng = np.random.default_rng(0)
    if calibrated:
        both = (_through_meeting(member.trials, member.trusted, rng) for member in members)
        fresh, later = map(list, zip(*both, strict=True))
        known = _flat([own[:_PLACES] for own in calibrated])
        cases = {
            "all_new": [_flat(fresh)],
            "all_new_after_meeting": [_flat(later)],
            "half_new": [_flat(fresh) + known],
            "half_new_one_cohort": [own * len(members) + known for own in fresh],
        }
    else:
        fresh = [_from_cohort_alone(member.trials, member.trusted) for member in members]
        cases = {"all_new": [_flat(fresh)]}
    cases["all_new_one_cohort"] = fresh
    return [
        {"case": case, "seats": seats, **asdict(judge(_hold(casts, seats, count)))}
        for case, casts in cases.items()
        for seats, count in _MEETINGS_BY_SEATS.items()
    ]


def measure_no_p300(members: Sequence[Member]) -> list[dict[str, Any]]:
    """Return how far the share moves when a third of 216 seats have no P300.

    Those seats hold the members' standards, with random labels. `pull` is the change in the mean
    error of the share, so it is negative if they pull the share down. `counted` is the percentage
    of them that are in the count. Each case is measured three minutes into a meeting, and at its
    end.
    """
    rng = np.random.default_rng(0)
    blank_summaries = [without_p300(member.trials, rng).calibrate().summary for member in members]
    casts: dict[tuple[str, str], tuple[list[ShortCalibration], list[ShortCalibration]]] = {
        key: ([], []) for key in product(_NO_P300_CASES, _MOMENTS)
    }
    for row, member in enumerate(members):
        others = [other.summary for other in members if other is not member]
        lenders = [[s] for s in (*others, blank_summaries[row - 1]) if s]
        mixed = Cohort.of(lenders, member.trials.channels)
        assert mixed is not None
        cohorts = member.trusted, replace(mixed, is_proved=True), member.trusted
        blanks = [without_p300(member.trials, rng) for _ in range(_BLANKS_PER_PERSON)]
        for trials, (case, cohort) in product(
            (member.trials, *blanks), zip(_NO_P300_CASES, cohorts, strict=True)
        ):
            found = _through_meeting(trials, cohort, rng, is_calibrated=case == "calibrated")
            for moment, seats in zip(_MOMENTS, found, strict=True):
                casts[case, moment][trials is not member.trials].extend(seats)

    rows = []
    for (case, moment), (responders, blank_seats) in casts.items():
        # Newcomers are compared with a group and a cohort in which everyone has a P300.
        usual = responders if case == "calibrated" else casts["new_unlike_cohort", moment][0]
        held = _hold([2 * _BLANKS_PER_PERSON * responders + blank_seats], _SEATS_WITH_BLANKS, 2)
        rows.append(
            {
                "case": case,
                "moment": moment,
                "counted": _counted(blank_seats),
                "responders_counted": _counted(responders),
                "pull": _bias(held) - _bias(_hold([usual], _SEATS_WITH_BLANKS * 2 // 3, 2)),
                **asdict(judge(held)),
            }
        )
    return rows


def _from_cohort_alone(trials: Trials, cohort: Cohort) -> list[ShortCalibration]:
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


def _through_meeting(
    trials: Trials, cohort: Cohort, rng: np.random.Generator, is_calibrated: bool = False
) -> tuple[list[ShortCalibration], list[ShortCalibration]]:
    """Return the person's seats three minutes into a meeting, and at its end."""
    early, late = [], []
    for order in rotations(trials, _PLACES):
        calibration, heard = (
            until_ready(trials, order, cohort) if is_calibrated else (None, order[:0])
        )
        meeting, test = split_rest(order, heard)
        models = follow(trials, meeting, rng, calibration, cohort)
        *_, soon = (own for own in models if own.basis.meeting_targets <= _TARGETS_IN_3_MIN)
        early.append(try_on(soon, trials, test))
        late.append(try_on(models[-1], trials, test))
    return early, late


def _counted(seats: Sequence[ShortCalibration]) -> float:
    return float(100 * np.mean([seat.verdict is not Verdict.UNUSABLE for seat in seats]))


def _hold(casts: Sequence[Sequence[ShortCalibration]], seats: int, count: int) -> list[Meeting]:
    """Hold at least `count` meetings, and a plain and a mirrored one for every cast."""
    rng = np.random.default_rng(seats)
    turns = range(max(count, 2 * len(casts)))
    return [hold(casts[n // 2 % len(casts)], seats, n % 2 == 1, False, rng) for n in turns]


def _bias(meetings: Sequence[Meeting]) -> float:
    return float(np.mean([meeting.track.share - meeting.truth for meeting in meetings]))


def _flat(people: Sequence[Sequence[ShortCalibration]]) -> list[ShortCalibration]:
    return [seat for person in people for seat in person]
