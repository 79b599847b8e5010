"""Calibrations as short as a participant's, and what they make of the person's other epochs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analytics.science.array_types import Flags
from analytics.science.evaluation.groups import HeldOut
from analytics.science.p300.calibration import Verdict, calibrate
from analytics.science.p300.epochs import Epochs
from analytics.science.p300.recordings import Trials

# A live calibration is fitted after this many attended targets, and stops at the first `ready`.
TARGETS_AT_CHECKPOINTS = (30, 40, 50, 60)
CALIBRATIONS_PER_PERSON = 5
# A speller's epochs overlap in time, so this many on each side of a calibration are not scored.
_GUARD_EPOCHS = 20
# Attended targets, standards and ignored targets at each fit of a calibration with random labels.
_SHUFFLED_CHECKPOINTS = ((30, 120, 15), (40, 160, 22), (50, 200, 30))


@dataclass(frozen=True, eq=False)
class ShortCalibration:
    """`recorded` and `halved` score the same epochs: as they are, and with half of the response."""

    verdict: Verdict
    recorded: HeldOut
    halved: HeldOut


def short_calibrations(trials: Trials) -> list[ShortCalibration]:
    """Calibrate one person several times, starting at places spread over their recording."""
    targets = np.flatnonzero(trials.is_target)
    spare = max(len(targets) - TARGETS_AT_CHECKPOINTS[-1], 0)
    firsts = np.linspace(0, spare, CALIBRATIONS_PER_PERSON).astype(int)
    return [_calibrate_on(trials, targets[first:].tolist()) for first in firsts]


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


def _shuffled_verdict(trials: Trials, rng: np.random.Generator) -> Verdict:
    most_targets, most_standards, most_ignored = _SHUFFLED_CHECKPOINTS[-1]
    block = most_targets + most_standards
    start = rng.integers(max(len(trials.epochs) - block - 5 * most_ignored, 1))
    attend = trials.epochs.take(slice(start, start + block))
    ignore = trials.epochs.take(slice(start + block, start + block + 5 * most_ignored, 5))
    is_target = rng.permutation(len(attend)) < most_targets
    for targets, standards, ignored in _SHUFFLED_CHECKPOINTS:
        heard = slice(targets + standards)
        verdict = calibrate(
            attend.take(heard), is_target[heard], trials.channels, ignore.take(slice(ignored))
        ).verdict
        if verdict is Verdict.READY:
            break
    return verdict


def _calibrate_on(trials: Trials, targets: list[int]) -> ShortCalibration:
    for count in TARGETS_AT_CHECKPOINTS:
        heard = slice(targets[0], targets[:count][-1] + 1)
        calibration = calibrate(trials.epochs.take(heard), trials.is_target[heard], trials.channels)
        if calibration.verdict is Verdict.READY:
            break
    is_held_out = np.ones(len(trials.epochs), dtype=bool)
    is_held_out[max(heard.start - _GUARD_EPOCHS, 0) : heard.stop + _GUARD_EPOCHS] = False
    epochs, is_target = trials.epochs.take(is_held_out), trials.is_target[is_held_out]
    return ShortCalibration(
        calibration.verdict,
        recorded=HeldOut(calibration.score(epochs).llr, is_target),
        halved=HeldOut(calibration.score(halve_response(epochs, is_target)).llr, is_target),
    )
