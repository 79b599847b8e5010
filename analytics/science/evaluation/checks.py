"""How true an attention check is, on groups assembled from real held-out epochs."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from analytics.science.evaluation.groups import GroupAccuracy, assemble
from analytics.science.evaluation.short_calibrations import ShortCalibration
from analytics.science.experiments.seats import deal, every_ratio
from analytics.science.group.check import check_share
from analytics.science.p300.calibration import Verdict

# A live check has this many targets at the default pace, and reads the standards of all but one.
CHECK_PROBES = 8
CHECK_STANDARDS = 3 * (CHECK_PROBES - 1)
_CHECKS_BY_SEATS = {12: 208, 50: 204}


def measure_checks(
    calibrations: Sequence[ShortCalibration], is_halved: bool
) -> list[dict[str, Any]]:
    """Return the figures for each number of seats, which the usable calibrations fill.

    Each number of people who count, from none to all, is equally common.
    """
    usable = [c for c in calibrations if c.verdict is not Verdict.UNUSABLE]
    scores = [c.halved if is_halved else c.recorded for c in usable]
    rows = []
    for seats, count in _CHECKS_BY_SEATS.items() if usable else ():
        rng = np.random.default_rng(seats)
        seating, counting = deal(len(usable), seats, rng), every_ratio(seats, count, rng)
        is_target = counting[..., None] & (np.arange(CHECK_PROBES + CHECK_STANDARDS) < CHECK_PROBES)
        separation = np.array([c.separation for c in usable])[seating]
        figures = [
            check_share(llr.T[:CHECK_PROBES], llr.T[CHECK_PROBES:], separation)
            for llr in assemble(scores, seating, is_target, rng)
        ]
        table = np.array(
            [(f.low, f.share, f.high, f.p_majority, f.is_informative) for f in figures]
        )
        rows.append({"seats": seats, **asdict(GroupAccuracy.of(table.T, counting.mean(axis=1)))})
    return rows
