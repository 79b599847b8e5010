"""One model from a person's calibration, history, meeting and cohort, with its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from analytics.science.p300.basis import Basis
from analytics.science.p300.cohort import Cohort
from analytics.science.p300.detector import Detector, Kind
from analytics.science.p300.fitting import Fitter
from analytics.science.p300.noise import Covariance
from analytics.science.p300.size import Size, estimate_size
from analytics.science.p300.sources import Sources
from analytics.science.p300.summary import FOLDS, MOST_HISTORY, Summary
from analytics.science.p300.validation import Validation, validate

# A d-prime of 0.77 is a balanced rate of 65%.
READY_SEPARATION = 0.77
READY_Z = 2.7
READY_TARGETS = 15
_FULL_TARGETS = 30
_WEAK_Z = 1.0
_WEAK_SEPARATION = 0.15
# A meeting looks again and again, so it needs more to bring in someone who was out of the count.
_LATE_WEAK_Z = 2.0
# Folds share their training epochs, so the separation varies more than independent scores would.
_FOLD_DEPENDENCE = 1.25
# The P300 habituates and sensors shift, so later responses match the detector a little less.
_KEPT_AFTER_CALIBRATION = 0.9


class Verdict(StrEnum):
    READY = "ready"
    WEAK = "weak"
    UNUSABLE = "unusable"


@dataclass(frozen=True, eq=False)
class Model:
    """`detector` reads 0 at even odds, and each unit beyond that adds `slope` to the log-odds.

    `by_fold` holds the detectors that were fitted without each fold. `is_borrowed` says that the
    person has no labelled targets of their own, so that the size is the cohort's.
    """

    verdict: Verdict
    detector: Detector
    slope: float
    size: Size
    basis: Basis
    is_borrowed: bool
    knows_pitch: bool
    by_fold: tuple[Detector, ...]
    noise: Covariance


def fit_model(
    channels: Sequence[str],
    today: Sequence[Summary],
    history: Sequence[Summary] = (),
    cohort: Cohort | None = None,
) -> Model | None:
    """Fit on `channels`. Return None if no summary knows their noise. History is oldest first."""
    history = history[-MOST_HISTORY:]
    cohort = cohort if cohort and cohort.is_of_use else None
    sources = Sources.gather(channels, today, history, cohort.lend(channels) if cohort else None)
    if sources is None:
        return None
    fitter = Fitter(sources)
    by_fold = tuple(fitter.fit(fold) for fold in range(FOLDS))
    validation = validate(sources, by_fold)
    own = validation.attention
    expected = cohort.expects(channels, fitter.shape().epochs) if cohort else None
    size = estimate_size(own, expected)

    labelled = sum(s.targets for s in (*today, *history) if not s.is_meeting)
    verdict = _judge(validation, size, labelled)
    meetings = [summary for summary in today if summary.is_meeting]
    if own and meetings and verdict is Verdict.WEAK and _z(validation) < _LATE_WEAK_Z:
        before = fit_model(channels, [s for s in today if not s.is_meeting], history, cohort)
        verdict = Verdict.UNUSABLE if before and before.verdict is Verdict.UNUSABLE else verdict
    if own and verdict is Verdict.UNUSABLE and sources.is_meeting.any():
        # A calibration can miss a faint response that hundreds of targets then show.
        shown = validate(sources, by_fold, on_meetings=True)
        if shown.attention and _z(shown) >= _LATE_WEAK_Z:
            validation, own, verdict = shown, shown.attention, Verdict.WEAK
            size = estimate_size(own, None)

    kept = _KEPT_AFTER_CALIBRATION * size.separation
    # What shrinking takes away comes off each mean in proportion to that mean's own variance.
    shrunk_by = own.observed - size.separation if own else 0.0
    midpoint = validation.unattended + validation.sd * (
        shrunk_by * validation.unattended_share + kept / 2
    )
    return Model(
        verdict=verdict,
        detector=fitter.fit().centred_on(midpoint),
        slope=0.0 if verdict is Verdict.UNUSABLE else size.weight * size.separation / validation.sd,
        size=size,
        basis=Basis.of(today, history, cohort.people if cohort else 0),
        is_borrowed=own is None,
        knows_pitch=bool(sources.worth(Kind.IGNORED).any() or (cohort and cohort.pitch_epochs)),
        by_fold=by_fold,
        noise=sources.noise,
    )


def _judge(validation: Validation, size: Size, labelled_targets: int) -> Verdict:
    if validation.attention is None:
        return Verdict.WEAK if size.separation else Verdict.UNUSABLE
    z = _z(validation)
    # Stopping early picks out lucky calibrations, so an early look needs a clearer result.
    needed_z = READY_Z * max(_FULL_TARGETS / max(labelled_targets, 1), 1.0) ** 0.5
    is_clear = validation.attention.observed >= READY_SEPARATION and z >= needed_z
    if is_clear and labelled_targets >= READY_TARGETS:
        return Verdict.READY
    # The cohort has no say here. It must not keep in the count someone who has shown nothing.
    alone = estimate_size(validation.attention, None)
    if z >= _WEAK_Z or alone.separation >= _WEAK_SEPARATION:
        return Verdict.WEAK
    return Verdict.UNUSABLE


def _z(validation: Validation) -> float:
    """Two blocks can differ by drift alone. A P300 also stands out within its own block."""
    contrasts = validation.attention, validation.over_standards
    return min(c.observed / (_FOLD_DEPENDENCE * c.error) for c in contrasts if c)
