"""One model from a person's calibration, history, meeting and cohort, with its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

from analytics.science.p300.basis import Basis
from analytics.science.p300.cohort import Cohort
from analytics.science.p300.detector import Detector, Kind
from analytics.science.p300.fitting import Fitter
from analytics.science.p300.noise import Covariance
from analytics.science.p300.size import Expectation, Size, estimate_size
from analytics.science.p300.sources import Sources
from analytics.science.p300.summary import FOLDS, MOST_HISTORY, Summary
from analytics.science.p300.validation import Validation, validate
from analytics.science.p300.verdict import (
    FIRST_Z,
    LATER_Z,
    STAYING_Z,
    Verdict,
    is_clear,
    raised,
    stands_out,
    stands_out_as_newcomer,
)

# The P300 habituates and sensors shift, so later responses match the detector a little less.
_KEPT_AFTER_CALIBRATION = 0.9


@dataclass(frozen=True, eq=False)
class Model:
    """`detector` reads 0 at even odds, and each unit beyond that adds `slope` to the log-odds.

    `by_fold` holds the detectors that were fitted without each fold. `is_borrowed` says that the
    person has no labelled targets of their own, so that the size is the cohort's. `pitch_llr` is
    the mean LLR of an ignored target less that of a standard.
    """

    verdict: Verdict
    detector: Detector
    slope: float
    pitch_llr: float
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
    labelled = validate(sources, by_fold)
    in_meetings = validate(sources, by_fold, on_meetings=True) if sources.is_meeting.any() else None
    expected = cohort.expects(channels, fitter.shape().epochs) if cohort else None
    if labelled.attention:
        verdict, validation = _judge(labelled, in_meetings, [*today, *history])
        expected = expected if validation is labelled else None
    else:
        verdict, expected = _judge_newcomer(in_meetings, [*today, *history], expected)
        validation = labelled
    own = validation.attention
    size = estimate_size(own, expected)

    kept = _KEPT_AFTER_CALIBRATION * size.separation
    # What shrinking takes away comes off each mean in proportion to that mean's own variance.
    shrunk_by = own.observed - size.separation if own else 0.0
    midpoint = validation.unattended + validation.sd * (
        shrunk_by * validation.unattended_share + kept / 2
    )
    slope = 0.0 if verdict is Verdict.UNUSABLE else size.weight * size.separation / validation.sd
    return Model(
        verdict=verdict,
        detector=fitter.fit().centred_on(midpoint),
        slope=slope,
        pitch_llr=slope * validation.pitch + 0.0,
        size=size,
        basis=Basis.of(today, history, cohort.people if cohort else 0),
        is_borrowed=own is None,
        knows_pitch=bool(sources.worth(Kind.IGNORED).any() or (cohort and cohort.pitch_epochs)),
        by_fold=by_fold,
        noise=sources.noise,
    )


def _judge(
    labelled: Validation, in_meetings: Validation | None, summaries: Sequence[Summary]
) -> tuple[Verdict, Validation]:
    """Return the verdict, and the validation that gives the size.

    The cohort has no say here. It must not keep in the count someone who has shown nothing.
    """
    targets = sum(summary.targets for summary in summaries if not summary.is_meeting)
    if is_clear(labelled, targets):
        return Verdict.READY, labelled
    needed_z = raised(LATER_Z if in_meetings else FIRST_Z, sum(s.targets for s in summaries))
    if any(summary.was_counted for summary in summaries):
        needed_z = STAYING_Z
    # A calibration can miss a faint response that hundreds of a meeting's targets then show.
    for validation in (labelled, in_meetings):
        if validation and stands_out(validation, needed_z):
            return Verdict.WEAK, validation
    return Verdict.UNUSABLE, labelled


def _judge_newcomer(
    in_meetings: Validation | None, summaries: Sequence[Summary], expected: Expectation | None
) -> tuple[Verdict, Expectation | None]:
    """Return the verdict of someone with no labelled targets, and the size to expect of them.

    Someone with no P300 would read as never attending, so their meeting must first show one. After
    that they stay, since a long lapse looks the same as having none.
    """
    if expected is None:
        return Verdict.UNUSABLE, None
    if not (targets := sum(summary.targets for summary in summaries)):
        return Verdict.WEAK, expected  # Only a recording that is scored without its labels.
    has_shown = any(summary.was_counted for summary in summaries) or bool(
        in_meetings and stands_out_as_newcomer(in_meetings, raised(FIRST_Z, targets))
    )
    return Verdict.WEAK if has_shown else Verdict.UNUSABLE, expected.among_responders()
