"""Whether a person has shown a response, on evidence that noise gives under one time in ten.

A calibration, or a newcomer's meeting, is a person's first chance. Noise passes it about one time
in twenty. The refits that follow a failed calibration share what is left, so they need more.
"""

import math
from enum import StrEnum

from analytics.science.p300.validation import Contrast, Validation

# A d-prime of 0.77 is a balanced rate of 65%.
READY_SEPARATION = 0.77
READY_Z = 2.7
READY_TARGETS = 15
_FULL_TARGETS = 30
FIRST_Z, LATER_Z = 1.9, 2.4
# Someone who has shown a response stays in the count on this much, so that they do not flicker.
STAYING_Z = 1.0
# Beyond this many targets the bar rises, slowly enough to keep real responses. The chances of
# noise then have a finite sum, however often the model is fitted again.
_LONGEST_CALIBRATION = 60
# Folds share their training epochs, so the separation varies more than independent scores would.
_FOLD_DEPENDENCE = 1.25


class Verdict(StrEnum):
    READY = "ready"
    WEAK = "weak"
    UNUSABLE = "unusable"


def is_clear(validation: Validation, targets: int) -> bool:
    """Whether this many labelled targets show a response that is large enough to be `ready`."""
    attention, over_standards = validation.attention, validation.over_standards
    if not (attention and over_standards) or targets < READY_TARGETS:
        return False
    # Stopping early picks out lucky calibrations, so an early look needs a clearer result.
    needed_z = READY_Z * max(_FULL_TARGETS / targets, 1.0) ** 0.5
    z = min(_z(attention), _z(over_standards))
    return attention.observed >= READY_SEPARATION and z >= needed_z


def stands_out(validation: Validation, needed_z: float) -> bool:
    """Whether targets stand out from the standards beside them, and from ignored targets too.

    The first test keeps noise out. The second rests on few ignored targets, so it asks for less.
    """
    attention, over_standards = validation.attention, validation.over_standards
    if not (attention and over_standards):
        return False
    return _z(over_standards) >= needed_z and _z(attention) >= STAYING_Z


def stands_out_as_newcomer(validation: Validation, needed_z: float) -> bool:
    """The same, where the ignored targets are the cohort's.

    Their error is the same for all newcomers and no meeting shrinks it, so it is left to the range.
    """
    attention, over_standards = validation.attention, validation.over_standards
    if not (attention and over_standards):
        return False
    least = min(attention.observed, over_standards.observed)
    return _z(Contrast(least, over_standards.error)) >= needed_z


def raised(z: float, targets: int) -> float:
    """Return the bar after this many targets, if it is `z` for up to a calibration's length."""
    return math.sqrt(z**2 + math.log(max(targets / _LONGEST_CALIBRATION, 1.0)))


def _z(contrast: Contrast) -> float:
    return contrast.observed / (_FOLD_DEPENDENCE * contrast.error)
