"""One model from a person's calibration, history, meeting and cohort, with its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

from analytics.science.p300.basis import Basis
from analytics.science.p300.cohort import Cohort
from analytics.science.p300.detector import Detector, Kind
from analytics.science.p300.fitting import Fitter
from analytics.science.p300.noise import Covariance
from analytics.science.p300.size import Size, estimate_size
from analytics.science.p300.sources import Sources
from analytics.science.p300.summary import FOLDS, MOST_HISTORY, Summary
from analytics.science.p300.validation import validate
from analytics.science.p300.verdict import Verdict, judge, judge_newcomer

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
    summaries, validation = [*today, *history], labelled
    if labelled.attention:
        verdict, validation = judge(labelled, in_meetings, summaries)
        expected = expected if validation is labelled else None
    elif expected and any(summary.targets for summary in summaries):
        verdict, expected = judge_newcomer(in_meetings, summaries), expected.among_responders()
    else:
        # A live meeting always has targets. This is a recording that is scored without its labels.
        verdict = Verdict.WEAK if expected else Verdict.UNUSABLE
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
