"""One person's detector in the paper's chain: xDAWN, then Bayesian LDA."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from analytics.science.array_types import Flags, Floats
from analytics.science.experiments.sample import Subject
from analytics.science.folds import contiguous_folds
from analytics.science.papers.combination.xdawn import BAND_HZ, TIMES_S, Xdawn
from analytics.science.papers.filtered_runs import Labelled, cut, filtered

_FOLDS = 3
_LEAST_SEPARATION = 0.1


@dataclass(frozen=True, eq=False)
class Outputs:
    """Scores from 0 to 1 for held-out epochs, and `weight × (score − middle)` for a weighted sum.

    The weight is Fisher's, from out-of-fold scores of the fitting epochs.
    """

    scores: Floats
    is_target: Flags
    weight: float
    middle: float


@dataclass(frozen=True, eq=False)
class XdawnSubject:
    """`interval_s` is the usual time from one stimulus to the next."""

    xdawn: Xdawn
    first: Labelled
    later: Labelled
    interval_s: float

    def outputs(self, rows: Sequence[int] | None = None) -> Outputs:
        """From the channels in `rows`, or from all."""
        rows = list(range(len(self.first.channels)) if rows is None else rows)
        filters = self.xdawn.on(rows).filters()
        known, new = (
            (filters @ part.samples_uv[:, rows]).reshape(len(part.is_target), -1)
            for part in (self.first, self.later)
        )
        known, new, labels = known / known.std(), new / known.std(), self.first.is_target
        folds, unseen = contiguous_folds(labels, _FOLDS), np.zeros(len(labels))
        for fold in range(_FOLDS):
            held = folds == fold
            unseen[held] = bayesian_lda(known[~held], labels[~held], known[held])
        # The paper wants scores from 0 to 1 and does not say how. These are probabilities.
        middle, separation, sd = _moments(unseen, labels)
        slope = max(separation, _LEAST_SEPARATION) / sd
        scores = scipy.special.expit(slope * (bayesian_lda(known, labels, new) - middle))
        middle, separation, sd = _moments(scipy.special.expit(slope * (unseen - middle)), labels)
        return Outputs(scores, self.later.is_target, max(separation, 0) / sd, middle)


def prepare(person: Subject) -> XdawnSubject:
    fitting, testing = filtered(person.first, BAND_HZ), filtered(person.later, BAND_HZ)
    first, later = (cut(part, TIMES_S, person.channels).clean() for part in (fitting, testing))
    intervals_s = np.concatenate([np.diff(signal.onsets) / signal.rate_hz for signal in testing])
    return XdawnSubject(Xdawn.fit(fitting), first, later, float(np.median(intervals_s)))


def bayesian_lda(features: Floats, labels: Flags, new: Floats) -> Floats:
    """Hoffmann's classifier: regression on the labels, with the ridge that the evidence favours."""
    from sklearn.linear_model import BayesianRidge

    model = BayesianRidge().fit(features, np.where(labels, 1.0, -1.0))
    return np.asarray((new - features.mean(axis=0)) @ model.coef_)


def _moments(scores: Floats, labels: Flags) -> tuple[float, float, float]:
    """The point between the classes' means, their distance in SDs, and the SD within them."""
    high, low = scores[labels].mean(), scores[~labels].mean()
    sd = max(float(np.std(scores - np.where(labels, high, low))), 1e-12)
    return float(high + low) / 2, float(high - low) / sd, sd
