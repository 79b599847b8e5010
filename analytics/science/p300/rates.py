"""Figures that describe a calibration, from its single epochs. The verdict does not use them."""

from collections.abc import Sequence

import numpy as np

from analytics.science.array_types import Floats, Ints
from analytics.science.folds import contiguous_folds
from analytics.science.p300.detector import Detector, Kind
from analytics.science.p300.validation import area_under_curve


def held_out_rates(
    by_fold: Sequence[Detector], samples_uv: Floats, kinds: Ints
) -> tuple[float, float]:
    """Return the AUC and the balanced rate in percent, each fold read by its own detector."""
    output, precision = np.zeros((2, len(kinds)))
    folds = contiguous_folds(kinds, len(by_fold))
    for fold in np.unique(folds):
        held = folds == fold
        output[held], precision[held] = by_fold[fold].read(samples_uv[held])

    rival = Kind.IGNORED if Kind.IGNORED in kinds else Kind.STANDARD
    means = np.bincount(kinds, precision * output) / np.bincount(kinds, precision).clip(1e-12)
    margin = precision * (output - (means[Kind.ATTENDED] + means[rival]) / 2)
    attended, unattended = margin[kinds == Kind.ATTENDED], margin[kinds == rival]
    balanced_rate = 50 * (np.mean(attended > 0) + np.mean(unattended <= 0))
    return area_under_curve(attended, unattended), float(balanced_rate)


def training_rate(detector: Detector, samples_uv: Floats, kinds: Ints) -> float:
    """Return the percent of the attend block that its own detector puts with the nearer mean."""
    output = detector.read(samples_uv)[0]
    targets, standards = output[kinds == Kind.ATTENDED], output[kinds == Kind.STANDARD]
    boundary = (targets.mean() + standards.mean()) / 2
    return float(100 * np.append(targets > boundary, standards <= boundary).mean())
