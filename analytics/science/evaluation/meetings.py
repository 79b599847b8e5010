"""How true the gauge is through whole meetings, assembled from real held-out epochs."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analytics.science.array_types import Flags, Floats
from analytics.science.evaluation.groups import PROBE_INTERVAL_S, assemble, measure_groups
from analytics.science.evaluation.short_calibrations import ShortCalibration
from analytics.science.experiments.seats import deal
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
# An attention check is this many probes, from a fresh tracker. These many are held at each size.
CHECK_PROBES = 8
_CHECKS_BY_SEATS = {12: 520, 50: 204}


@dataclass(frozen=True, eq=False)
class Meeting:
    """The gauge's figures, and the true share (probes,) of the seats that are in the count."""

    track: Track
    truth: Floats


@dataclass(frozen=True)
class MeetingAccuracy:
    """Coverages and `informative` are percentages. Errors and widths are shares, from 0 to 1.

    `half_step_s` is None if the gauge does not follow half of a step within an agenda item.
    """

    coverage: float
    share_error: float
    width: float
    informative: float
    half_step_s: float | None
    item_coverage: float
    item_width: float


def measure_meetings(people: Sequence[Sequence[ShortCalibration]]) -> dict[str, Any]:
    """Return the figures for these people, each with several calibrations, as plain JSON.

    `few_detectors` is the largest meeting again, with just one calibration of each person. `checks`
    is the figure at the end of an attention check, among the usable calibrations.
    """
    everyone = [calibration for person in people for calibration in person]
    rows = []
    for is_halved in (False, True):
        for seats, count in MEETINGS_BY_SEATS.items():
            rng = np.random.default_rng(seats)
            held = [hold(everyone, seats, n % 2 == 1, is_halved, rng) for n in range(count)]
            p300 = "halved" if is_halved else "recorded"
            rows.append({"p300": p300, "seats": seats, **asdict(judge(held))})

    rng, seats = np.random.default_rng(0), max(MEETINGS_BY_SEATS)
    few = [
        hold(cast, seats, is_mirrored, False, rng)
        for cast in zip(*people, strict=True)
        for is_mirrored in (False, True)
        if any(calibration.verdict is not Verdict.UNUSABLE for calibration in cast)
    ]
    usable = [c.recorded for c in everyone if c.verdict is not Verdict.UNUSABLE]
    checks = [
        {"seats": size, **asdict(measure_groups(usable, CHECK_PROBES, size, groups))}
        for size, groups in _CHECKS_BY_SEATS.items()
        if usable
    ]
    return {
        "people": len(people),
        "verdicts": {v.value: sum(c.verdict is v for c in everyone) for v in Verdict},
        "rows": rows,
        "checks": checks,
        "few_detectors": {"seats": seats, **asdict(judge(few))} if few else None,
    }


def hold(
    calibrations: Sequence[ShortCalibration],
    seats: int,
    is_mirrored: bool,
    is_halved: bool,
    rng: np.random.Generator,
) -> Meeting:
    """Run one meeting through the tracker. In a mirrored one, high and low shares change places."""
    seating = deal(len(calibrations), seats, rng)
    attending = _attention(1 - _LEVELS if is_mirrored else _LEVELS, seats, rng)
    scores = [c.halved if is_halved else c.recorded for c in calibrations]
    llr = assemble(scores, seating, attending, rng)
    is_out = np.array([c.verdict is Verdict.UNUSABLE for c in calibrations])[seating]
    llr[:, is_out] = np.nan
    counted = attending if is_out.all() else attending[:, ~is_out]
    errors = np.array([c.shared_error for c in calibrations])[seating]
    return Meeting(track_share(llr, _ONSETS_S, shared_error=errors), counted.mean(axis=1))


def judge(meetings: Sequence[Meeting]) -> MeetingAccuracy:
    """Compare the figures with the truth at every probe, and over every agenda item."""
    truth = np.array([meeting.truth for meeting in meetings])
    share, low, high, informative = np.array(
        [(m.track.share, m.track.low, m.track.high, m.track.is_informative) for m in meetings]
    ).swapaxes(0, 1)
    item_truth = truth[:, _ITEMS].mean(axis=-1).ravel()
    item_low, item_high = np.transpose([pair for m in meetings for pair in _item_ranges(m.track)])
    return MeetingAccuracy(
        coverage=float(100 * np.mean((low <= truth) & (truth <= high))),
        share_error=float(np.abs(share - truth).mean()),
        width=float((high - low).mean()),
        informative=float(100 * informative.mean()),
        half_step_s=_half_step_s(share, truth),
        item_coverage=float(100 * np.mean((item_low <= item_truth) & (item_truth <= item_high))),
        item_width=float((item_high - item_low).mean()),
    )


def _attention(levels: Floats, seats: int, rng: np.random.Generator) -> Flags:
    """Return who attends, as (probes, seats). The keenest do, and keenness is redrawn at times."""
    keenness, rows = rng.random(seats), []
    for level in levels:
        is_redrawn = rng.random(seats) > np.exp(-PROBE_INTERVAL_S / _SWAP_S)
        keenness = np.where(is_redrawn, rng.random(seats), keenness)
        rows.append((-keenness).argsort().argsort() < round(level * seats))
    return np.array(rows)


def _item_ranges(track: Track) -> list[tuple[float, float]]:
    columns = _ONSETS_S, track.share, track.low, track.high, track.shared_sd
    means = [mean_share(*(column[item] for column in columns)) for item in _ITEMS]
    return [(mean.low, mean.high) for mean in means if mean]


def _half_step_s(share: Floats, truth: Floats) -> float | None:
    """Return when the mean response to a step reaches half of it. Both are (meetings, probes).

    Time counts from the last probe before the step, which is the earliest that it can have come.
    """
    steps = truth[:, _STEPS] - truth[:, _STEPS - 1]
    moves = share[:, _STEPS[:, None] + np.arange(ITEM_PROBES)] - share[:, _STEPS - 1, None]
    followed = (np.sign(steps)[..., None] * moves).mean(axis=(0, 1))
    reached = np.flatnonzero(followed >= np.abs(steps).mean() / 2)
    return float(PROBE_INTERVAL_S * (reached[0] + 1)) if len(reached) else None
