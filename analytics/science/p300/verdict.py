"""Whether a person has shown a response, on evidence that noise gives under one time in ten.

Noise passes a calibration about one time in twenty. The refits that follow a failed calibration
share what is left, so they need more. A newcomer's refits have the whole chance to themselves.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from analytics.science.p300.summary import Summary
from analytics.science.p300.validation import Contrast, Validation

# A d-prime of 0.77 is a balanced rate of 65%.
READY_SEPARATION = 0.77
READY_Z = 2.7
READY_TARGETS = 15
_FULL_TARGETS = 30
# Someone who has shown a response stays in the count on this much, so that they do not flicker.
_STAYING_Z = 1.0
# A meeting's targets are weighed as if this part of them was attended.
_USUALLY_ATTENDED = 0.6
# Folds share their training epochs, so the separation varies more than independent scores would.
_FOLD_DEPENDENCE = 1.25


class Verdict(StrEnum):
    READY = "ready"
    WEAK = "weak"
    UNUSABLE = "unusable"


@dataclass(frozen=True)
class Bar:
    """The standard errors that a response must reach.

    Beyond `until_targets` the bar rises. The chances that noise has of passing it then have a
    finite sum, however often the model is fitted again.
    """

    z: float
    until_targets: int

    def after(self, targets: int) -> float:
        return math.sqrt(self.z**2 + 2 * math.log(max(targets / self.until_targets, 1.0)))


_CALIBRATION, _WITH_MEETINGS = Bar(1.9, until_targets=60), Bar(2.2, until_targets=240)
_NEWCOMER = Bar(2.0, until_targets=60)


def judge(
    labelled: Validation, in_meetings: Validation | None, summaries: Sequence[Summary]
) -> tuple[Verdict, Validation]:
    """Return the verdict of someone with labelled targets, and the validation that gives the size.

    The cohort plays no part here. It must not keep in the count someone who has shown nothing.
    """
    if _is_clear(labelled, sum(s.targets for s in summaries if not s.is_meeting)):
        return Verdict.READY, labelled
    assert labelled.over_standards is not None
    z, bar = _z(labelled.over_standards), _CALIBRATION
    if in_meetings and in_meetings.over_standards:
        # A calibration can miss a faint response that hundreds of a meeting's targets then show.
        z = max(z, _z(_pooled(labelled.over_standards, in_meetings.over_standards)))
        bar = _WITH_MEETINGS
    if _has_shown(z, bar, summaries):
        for validation in (labelled, in_meetings):
            if validation and _least_z(validation) >= _STAYING_Z:
                return Verdict.WEAK, validation
    return Verdict.UNUSABLE, labelled


def judge_newcomer(in_meetings: Validation | None, summaries: Sequence[Summary]) -> Verdict:
    """Return the verdict of someone who rests on a proved cohort, and has heard targets.

    With no P300 they would read as never attending, so their meeting must first show one. After
    that they stay, since a long lapse looks the same as having none.
    """
    z = 0.0
    if in_meetings and in_meetings.attention and in_meetings.over_standards:
        # No meeting shrinks the error of the cohort's ignored targets, so it is left out.
        least = min(in_meetings.attention.observed, in_meetings.over_standards.observed)
        z = _z(Contrast(least, in_meetings.over_standards.error))
    return Verdict.WEAK if _has_shown(z, _NEWCOMER, summaries) else Verdict.UNUSABLE


def _is_clear(validation: Validation, targets: int) -> bool:
    if validation.attention is None or targets < READY_TARGETS:
        return False
    # Stopping early picks out lucky calibrations, so an early look needs a clearer result.
    needed_z = READY_Z * max(_FULL_TARGETS / targets, 1.0) ** 0.5
    return validation.attention.observed >= READY_SEPARATION and _least_z(validation) >= needed_z


def _has_shown(z: float, bar: Bar, summaries: Sequence[Summary]) -> bool:
    targets = sum(summary.targets for summary in summaries)
    return z >= bar.after(targets) or any(summary.was_counted for summary in summaries)


def _pooled(labelled: Contrast, in_meetings: Contrast) -> Contrast:
    """Return the least-squares estimate of the response from both."""
    own, other = 1 / labelled.error**2, _USUALLY_ATTENDED / in_meetings.error**2
    precision = own + _USUALLY_ATTENDED * other
    observed = (own * labelled.observed + other * in_meetings.observed) / precision
    return Contrast(observed, precision**-0.5)


def _least_z(validation: Validation) -> float:
    """Two blocks can differ by drift alone. A P300 also stands out within its own block."""
    contrasts = validation.attention, validation.over_standards
    return min((_z(contrast) for contrast in contrasts if contrast), default=0.0)


def _z(contrast: Contrast) -> float:
    return contrast.observed / (_FOLD_DEPENDENCE * contrast.error)
