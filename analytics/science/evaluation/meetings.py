"""How true the gauge is through whole meetings, assembled from real held-out epochs."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import product
from typing import Any

import numpy as np

from analytics.science.array_types import Flags, Floats, Ints
from analytics.science.evaluation.checks import measure_checks
from analytics.science.evaluation.groups import PROBE_INTERVAL_S, assemble, percent
from analytics.science.evaluation.short_calibrations import ShortCalibration
from analytics.science.experiments.seats import deal
from analytics.science.group.check import check_share
from analytics.science.group.stretch import mean_share
from analytics.science.group.track import Track, track_share
from analytics.science.p300.calibration import Verdict

# How many meetings are held at each number of seats. Small ones vary more.
MEETINGS_BY_SEATS = {12: 10, 50: 6, 200: 4, 500: 4}
# The share attending at the start and the end of each agenda item of two minutes.
AGENDA = ((0.8, 0.8), (0.4, 0.4), (0.8, 0.8), (0.8, 0.2), (0.6, 0.6), (0.6, 1.0))
ITEM_PROBES = 24
_LEVELS = np.concatenate([np.linspace(start, end, ITEM_PROBES) for start, end in AGENDA])
_ONSETS_S = PROBE_INTERVAL_S * np.arange(len(_LEVELS))
_ITEMS = np.arange(len(_LEVELS)).reshape(len(AGENDA), ITEM_PROBES)
_STEPS = np.flatnonzero(np.abs(np.diff(_LEVELS)) > 0.3) + 1
_SWAP_S = 60.0
# As in a live session, a gain check begins after 20 s, and then every three minutes.
GAIN_CHECKS = tuple(range(first, first + 8) for first in range(4, len(_LEVELS), 36))
_STANDARDS_PER_TARGET = 4
# Sessions without gain checks are measured at these sizes, where their range is hardest to keep.
_UNCHECKED_SEATS = (12, 50)


@dataclass(frozen=True, eq=False)
class Meeting:
    """The gauge's figures, and the true share (probes,) of the seats that are in the count."""

    track: Track
    truth: Floats


@dataclass(frozen=True)
class MeetingAccuracy:
    """Coverages, `informative` and `item_shown` are percentages. The others are shares, 0 to 1.

    `informative` figures are those that a host is shown, and `item_shown` agenda items have a mean
    in the summary. The two shown coverages are among those, and are None if there is none.
    Everything else counts all figures. `half_step_s` is None if the gauge does not follow half of a
    step within an agenda item.
    """

    coverage: float
    shown_coverage: float | None
    share_error: float
    width: float
    informative: float
    half_step_s: float | None
    item_coverage: float
    item_width: float
    item_shown: float
    item_shown_coverage: float | None


def measure_meetings(people: Sequence[Sequence[ShortCalibration]]) -> dict[str, Any]:
    """Return the figures for these people, each with several calibrations, as plain JSON.

    `few_detectors` is the largest meeting again, with just one calibration of each person.
    `without_checks` has both kinds of figure for a session that has no gain checks.
    """
    everyone = [calibration for person in people for calibration in person]
    return {
        "people": len(people),
        "verdicts": {v.value: sum(c.verdict is v for c in everyone) for v in Verdict},
        "rows": _rows(everyone, list(MEETINGS_BY_SEATS), has_checks=True),
        "checks": measure_checks(everyone, is_halved=False),
        "halved_checks": measure_checks(everyone, is_halved=True),
        "few_detectors": _few_detectors(people, has_checks=True),
        "without_checks": {
            "rows": _rows(everyone, _UNCHECKED_SEATS, has_checks=False),
            "few_detectors": _few_detectors(people, has_checks=False),
        },
    }


def _rows(
    everyone: Sequence[ShortCalibration], sizes: Sequence[int], has_checks: bool
) -> list[dict[str, Any]]:
    rows = []
    for is_halved, seats in product((False, True), sizes):
        rng, count = np.random.default_rng(seats), MEETINGS_BY_SEATS[seats]
        held = [hold(everyone, seats, n % 2 == 1, is_halved, rng, has_checks) for n in range(count)]
        p300 = "halved" if is_halved else "recorded"
        rows.append({"p300": p300, "seats": seats, **asdict(judge(held))})
    return rows


def _few_detectors(
    people: Sequence[Sequence[ShortCalibration]], has_checks: bool
) -> dict[str, Any] | None:
    rng, seats = np.random.default_rng(0), max(MEETINGS_BY_SEATS)
    held = [
        hold(cast, seats, is_mirrored, False, rng, has_checks)
        for cast in zip(*people, strict=True)
        for is_mirrored in (False, True)
        if any(calibration.verdict is not Verdict.UNUSABLE for calibration in cast)
    ]
    return {"seats": seats, **asdict(judge(held))} if held else None


def hold(
    calibrations: Sequence[ShortCalibration],
    seats: int,
    is_mirrored: bool,
    is_halved: bool,
    rng: np.random.Generator,
    has_checks: bool = True,
) -> Meeting:
    """Run one meeting through the tracker. In a mirrored one, high and low shares change places.

    In a gain check, those who attend at its start count to its end, and the others do not count.
    """
    seating, checks = deal(len(calibrations), seats, rng), GAIN_CHECKS if has_checks else ()
    attending = _attention(1 - _LEVELS if is_mirrored else _LEVELS, seats, rng)
    for check in checks:
        attending[check] = attending[check.start]
    scores = [c.halved if is_halved else c.recorded for c in calibrations]
    llr = assemble(scores, seating, attending, rng)
    is_out = np.array([c.verdict is Verdict.UNUSABLE for c in calibrations])[seating]
    llr[:, is_out] = np.nan
    separation, errors = np.array([(c.separation, c.shared_error) for c in calibrations])[seating].T
    gains = {}
    for check in checks:
        idle = np.zeros((1, seats, _STANDARDS_PER_TARGET * (len(check) - 1)), dtype=bool)
        standards = assemble(scores, seating, idle, rng)[0].T
        if gain := check_share(llr[check], standards, separation, errors).gain:
            gains[check[-1]] = gain
    track = track_share(llr, _ONSETS_S, shared_error=errors, separation=separation, gains=gains)
    return Meeting(track, (attending if is_out.all() else attending[:, ~is_out]).mean(axis=1))


def judge(meetings: Sequence[Meeting]) -> MeetingAccuracy:
    """Compare the figures with the truth at every probe, and over every agenda item."""
    truth = np.array([meeting.truth for meeting in meetings])
    share, low, high, informative = np.array(
        [(m.track.share, m.track.low, m.track.high, m.track.is_informative) for m in meetings]
    ).swapaxes(0, 1)
    covers = (low <= truth) & (truth <= high)
    item_truth = truth[:, _ITEMS].mean(axis=-1).ravel()
    item_low, item_high, shown_low, shown_high = np.transpose(
        [_item_ranges(meeting.track, item) for meeting in meetings for item in _ITEMS]
    )
    has_mean = ~np.isnan(shown_low)
    return MeetingAccuracy(
        coverage=float(100 * covers.mean()),
        shown_coverage=percent(covers[informative > 0]),
        share_error=float(np.abs(share - truth).mean()),
        width=float((high - low).mean()),
        informative=float(100 * informative.mean()),
        half_step_s=_half_step_s(share, truth),
        item_coverage=float(100 * np.mean((item_low <= item_truth) & (item_truth <= item_high))),
        item_width=float((item_high - item_low).mean()),
        item_shown=float(100 * has_mean.mean()),
        item_shown_coverage=percent(
            ((shown_low <= item_truth) & (item_truth <= shown_high))[has_mean]
        ),
    )


def _attention(levels: Floats, seats: int, rng: np.random.Generator) -> Flags:
    """Return who attends, as (probes, seats). The keenest do, and keenness is redrawn at times."""
    keenness, rows = rng.random(seats), []
    for level in levels:
        is_redrawn = rng.random(seats) > np.exp(-PROBE_INTERVAL_S / _SWAP_S)
        keenness = np.where(is_redrawn, rng.random(seats), keenness)
        rows.append((-keenness).argsort().argsort() < round(level * seats))
    return np.array(rows)


def _item_ranges(track: Track, item: Ints) -> list[float]:
    """Return the item's range from all its figures, and then the one that the summary shows."""
    columns = _ONSETS_S, track.share, track.low, track.high, track.shared_sd
    ends = []
    for probes in (item, item[track.is_informative[item]]):
        mean = mean_share(
            *(column[probes] for column in columns), uncertain=len(item) - len(probes)
        )
        ends += [mean.low, mean.high] if mean else [np.nan, np.nan]
    return ends


def _half_step_s(share: Floats, truth: Floats) -> float | None:
    """Return when the mean response to a step reaches half of it. Both are (meetings, probes).

    Time counts from the last probe before the step, which is the earliest that it can have come.
    """
    steps = truth[:, _STEPS] - truth[:, _STEPS - 1]
    moves = share[:, _STEPS[:, None] + np.arange(ITEM_PROBES)] - share[:, _STEPS - 1, None]
    followed = (np.sign(steps)[..., None] * moves).mean(axis=(0, 1))
    reached = np.flatnonzero(followed >= np.abs(steps).mean() / 2)
    return float(PROBE_INTERVAL_S * (reached[0] + 1)) if len(reached) else None
