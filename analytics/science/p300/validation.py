"""How well a detector works on epochs it has not seen, and how far to believe that."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analytics.science.array_types import Floats
from analytics.science.folds import contiguous_folds
from analytics.science.p300.detector import Kind, fit_detector

_FOLDS = 8
# Folds share their training epochs, so the separation varies more than independent scores would.
_FOLD_DEPENDENCE = 1.25
_SHARE_WITHOUT_P300 = 1 / 3
_TYPICAL_SEPARATION = 1.5
# The P300 habituates and sensors shift, so later responses match the detector a little less.
_KEPT_AFTER_CALIBRATION = 0.9


@dataclass(frozen=True)
class Validation:
    """Out-of-fold figures. `separation` is d-prime once shrunk; `z` is it in standard errors.

    An output of `midpoint` is even odds, and each unit beyond it adds `slope` to the log-odds.
    """

    auc: float
    balanced_rate: float
    separation: float
    z: float
    midpoint: float
    slope: float


def cross_validate(samples_uv: Floats, kinds: NDArray[np.int_]) -> Validation:
    """Score each stretch of the calibration with a detector fitted on the rest."""
    output, precision = np.zeros((2, len(kinds)))
    folds = contiguous_folds(kinds, _FOLDS)
    for fold in np.unique(folds):
        held = folds == fold
        detector = fit_detector(samples_uv[~held], kinds[~held])
        output[held], precision[held] = detector.read(samples_uv[held])

    rival = Kind.IGNORED if Kind.IGNORED in kinds else Kind.STANDARD
    counts = np.bincount(kinds, precision).clip(1e-12)
    means = np.bincount(kinds, precision * output) / counts
    sd = max(np.sqrt(np.mean(precision * (output - means[kinds]) ** 2)), 1e-6)
    observed = (means[Kind.ATTENDED] - means) / sd
    variance = 1 / counts[Kind.ATTENDED] + 1 / counts
    error = _FOLD_DEPENDENCE * np.sqrt(variance)
    separation = _shrink(observed[rival], error[rival])
    # What shrinking takes away comes off each mean in proportion to that mean's own variance.
    rival_share = 1 / (counts[rival] * variance[rival])
    unattended_mean = means[rival] + sd * (observed[rival] - separation) * rival_share
    expected = _KEPT_AFTER_CALIBRATION * separation

    margin = precision * (output - (means[Kind.ATTENDED] + means[rival]) / 2)
    attended, unattended = margin[kinds == Kind.ATTENDED], margin[kinds == rival]
    return Validation(
        auc=area_under_curve(attended, unattended),
        balanced_rate=float(50 * (np.mean(attended > 0) + np.mean(unattended <= 0))),
        separation=separation,
        # Two blocks can differ by drift alone. A P300 also stands out within its own block.
        z=float((observed / error)[[Kind.STANDARD, rival]].min()),
        midpoint=float(unattended_mean + sd * expected / 2),
        slope=float(expected / sd),
    )


def area_under_curve(positives: Floats, negatives: Floats) -> float:
    """The chance that a positive outscores a negative, with ties counting half."""
    ordered = np.sort(negatives)
    below = ordered.searchsorted(positives, "left") + ordered.searchsorted(positives, "right")
    return float(below.mean() / (2 * len(ordered)))


def _shrink(observed: float, error: float) -> float:
    """Posterior mean of d-prime, when some people have none and the rest a half-normal amount."""
    grid = np.linspace(0.0, 8.0, 801)
    prior = np.exp(-0.5 * (grid / _TYPICAL_SEPARATION) ** 2)
    prior *= (1 - _SHARE_WITHOUT_P300) / prior.sum()
    prior[0] += _SHARE_WITHOUT_P300
    log_likelihood = -0.5 * ((grid - observed) / error) ** 2
    return float(np.average(grid, weights=prior * np.exp(log_likelihood - log_likelihood.max())))
