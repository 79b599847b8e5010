"""Calibrations as short as a participant's, and what they make of the person's other epochs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analytics.science.array_types import Flags, Ints
from analytics.science.evaluation.groups import HeldOut
from analytics.science.p300.calibration import CHECKPOINTS, Calibration, Verdict, calibrate
from analytics.science.p300.cohort import Cohort
from analytics.science.p300.epochs import Epochs
from analytics.science.p300.recordings import Trials

CALIBRATIONS_PER_PERSON = 5
# A speller's epochs overlap in time, so this many on each side of a calibration are not scored.
GUARD_EPOCHS = 20
# A calibration with random labels has the pattern and the ignore block of a live one.
_TONES_PER_TARGET, _IGNORED_TARGETS = 5, 20


@dataclass(frozen=True, eq=False)
class ShortCalibration:
    """`recorded` and `halved` score the same epochs: as they are, and with half of the response."""

    verdict: Verdict
    recorded: HeldOut
    halved: HeldOut
    shared_error: float = 0.0
    separation: float = 0.0


def short_calibrations(trials: Trials) -> list[ShortCalibration]:
    """Calibrate one person several times, starting at places spread over their recording."""
    fitted = (until_ready(trials, rows) for rows in starts(trials))
    return [try_on(calibration, trials, apart_from(trials, heard)) for calibration, heard in fitted]


def halve_response(epochs: Epochs, is_target: Flags) -> Epochs:
    """Take half of the mean difference between targets and standards out of every target."""
    samples = epochs.samples.copy()
    response = np.nanmean(samples[is_target], axis=0) - np.nanmean(samples[~is_target], axis=0)
    samples[is_target] -= response / 2
    return replace(epochs, samples=samples)


def shuffled_verdicts(people: Sequence[Trials], shuffles: int) -> dict[str, float]:
    """Percent of short calibrations with random labels that end in each verdict.

    Each is refitted at every checkpoint and stops at the first `ready`, as a live one does.
    """
    rng = np.random.default_rng(0)
    verdicts = [_shuffled_verdict(trials, rng) for trials in people for _ in range(shuffles)]
    percent = {verdict.value: 100 * verdicts.count(verdict) / len(verdicts) for verdict in Verdict}
    return {"calibrations": len(verdicts), **percent}


def until_ready(
    trials: Trials, rows: Ints, cohort: Cohort | None = None
) -> tuple[Calibration, Ints]:
    """Calibrate on the first of these rows, as a participant does. Also return the rows heard."""
    for count in CHECKPOINTS:
        heard = first_targets(trials, rows, count)
        calibration = calibrate_on(trials, heard, cohort)
        if calibration.verdict is Verdict.READY:
            break
    return calibration, heard


def first_targets(trials: Trials, rows: Ints, count: int) -> Ints:
    """Return the rows up to the target with this number, or up to the last target."""
    return rows[: np.flatnonzero(trials.is_target[rows])[:count][-1] + 1]


def calibrate_on(trials: Trials, rows: Ints, cohort: Cohort | None = None) -> Calibration:
    """Calibrate on just these rows."""
    epochs, is_target = trials.epochs.take(rows), trials.is_target[rows]
    return calibrate(epochs, is_target, trials.channels, cohort=cohort)


def starts(trials: Trials) -> list[Ints]:
    """Return the rows from each of several places on, leaving room for the longest calibration."""
    targets = np.flatnonzero(trials.is_target)
    spare = max(len(targets) - CHECKPOINTS[-1], 0)
    firsts = targets[np.linspace(0, spare, CALIBRATIONS_PER_PERSON).astype(int)]
    return [np.arange(first, len(trials.epochs)) for first in firsts]


def apart_from(trials: Trials, used: Ints) -> Ints:
    """Return the rows that are too far from every used one to share any EEG with it."""
    near = np.unique(used[:, None] + np.arange(-GUARD_EPOCHS, GUARD_EPOCHS + 1))
    return np.setdiff1d(np.arange(len(trials.epochs)), near)


def try_on(calibration: Calibration, trials: Trials, rows: Ints) -> ShortCalibration:
    """Score these rows, which must have played no part in the calibration."""
    epochs, is_target = trials.epochs.take(rows), trials.is_target[rows]
    return ShortCalibration(
        calibration.verdict,
        recorded=HeldOut(calibration.score(epochs).llr, is_target),
        halved=HeldOut(calibration.score(halve_response(epochs, is_target)).llr, is_target),
        shared_error=calibration.shared_error,
        separation=calibration.separation,
    )


def _shuffled_verdict(trials: Trials, rng: np.random.Generator) -> Verdict:
    block, ignoring = _TONES_PER_TARGET * CHECKPOINTS[-1], _TONES_PER_TARGET * _IGNORED_TARGETS
    start = rng.integers(max(len(trials.epochs) - block - ignoring, 1))
    ignored = trials.epochs.take(slice(start, start + ignoring, _TONES_PER_TARGET))
    attend = trials.epochs.take(slice(start + ignoring, start + ignoring + block))
    places = rng.integers(_TONES_PER_TARGET, size=(CHECKPOINTS[-1], 1))
    is_target = (places == np.arange(_TONES_PER_TARGET)).ravel()[: len(attend)]
    for targets in CHECKPOINTS:
        heard = slice(_TONES_PER_TARGET * targets)
        verdict = calibrate(attend.take(heard), is_target[heard], trials.channels, ignored).verdict
        if verdict is Verdict.READY:
            break
    return verdict
