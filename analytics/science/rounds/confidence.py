"""One person's confidence in each answer, learned from their right and wrong training trials.

LARS predicts f, which is −1 for a right answer and +1 for a wrong one. So f estimates
2 P(wrong) − 1 whatever the inputs, and weights from different people's models are comparable.
"""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analytics.science.array_types import Floats
from analytics.science.rounds.ltccsp import fit_filters, local_covariances, log_variances
from analytics.science.rounds.responses import Responses

FORMAT = 1
FEWEST_OF_EACH = 5
# What is assumed before training: about the paper's error rate, held as firmly as ten trials,
# and that an answer one standard deviation slower is five points likelier to be wrong.
_PRIOR_F, _PRIOR_TRIALS, _PRIOR_SLOPE = -0.6, 10, 0.1
UNTRAINED_WEIGHT = float(np.exp(-2.5 - _PRIOR_F))
# With this many errors, half of what LARS finds is believed.
_HALF_TRUST_ERRORS = 10
_INNER_FOLDS = 5
_LARGEST_Z = 3.0
_MOST_MISSING = 0.25
_TIME = "response_time_s"
_EPOCHS = ("stimulus_uv", "response_uv")
_INPUT_NAMES = {
    _TIME: "response time",
    "stimulus_uv": "EEG",
    "response_uv": "EEG",
    "eyes": "eye movements",
    "measures": "EEG",
}


@dataclass(frozen=True, eq=False)
class Term:
    """One input's part of f. For epochs, `filters` is (2, channels), zero on unused channels."""

    centre: Floats
    scale: Floats
    slopes: Floats
    filters: Floats | None = None

    def apply(self, values: Floats) -> Floats:
        expected = len(self.slopes) if self.filters is None else self.filters.shape[1]
        if values.shape[1] != expected:
            raise ValueError(
                f"the trials have {values.shape[1]} channels or features, "
                f"but the model was trained on {expected}"
            )
        if self.filters is not None:
            used = self.filters.any(axis=0)
            values = log_variances(values[:, used], self.filters[:, used])
        return _standardise(values, self.centre, self.scale) @ self.slopes


@dataclass(frozen=True, eq=False)
class ConfidenceModel:
    """`learned` is False when training had too few right or wrong answers to learn from."""

    trials: int = 0
    errors: int = 0
    intercept: float = _PRIOR_F
    terms: dict[str, Term] = field(default_factory=dict)

    @property
    def learned(self) -> bool:
        return min(self.errors, self.trials - self.errors) >= FEWEST_OF_EACH

    @property
    def inputs(self) -> tuple[str, ...]:
        """What the weights depend on, in words."""
        return tuple(dict.fromkeys(_INPUT_NAMES[name] for name in self.terms))

    @property
    def note(self) -> str:
        """A sentence for the person on how their answers are weighted."""
        training = f"{self.trials} training answers, {self.errors} of them wrong"
        if not self.terms:
            return f"Nothing to tell answers apart ({training}), so each gets the same weight."
        if not self.learned:
            return (
                f"Too few right or wrong answers to learn from ({training}), "
                "so quicker answers simply count a little more."
            )
        return f"Confidence is read from {' and '.join(self.inputs)} ({training})."

    @classmethod
    def fit(cls, responses: Responses, correct: ArrayLike) -> Self:
        """Learn from whichever inputs `responses` has. Unanswered trials (NaN time) are skipped."""
        answered = responses.response_time_s > 0
        responses, wrong = responses.take(answered), ~np.asarray(correct, dtype=bool)[answered]
        labels = np.where(wrong, 1.0, -1.0)
        intercept = (labels.sum() + _PRIOR_TRIALS * _PRIOR_F) / (len(labels) + _PRIOR_TRIALS)
        terms = _fit_terms(responses, wrong) if len(wrong) >= FEWEST_OF_EACH else {}
        return cls(len(wrong), int(wrong.sum()), float(intercept), terms)

    def weights(self, responses: Responses) -> Floats:
        """exp(−2.5 − f) for each trial. An input that a trial lacks counts as a typical one."""
        f = np.full(len(responses), self.intercept)
        for name, values in _inputs(responses).items():
            if name in self.terms:
                f += self.terms[name].apply(values)
        return np.asarray(np.exp(-2.5 - f))

    def to_dict(self) -> dict[str, Any]:
        terms = {
            name: {key: v.tolist() for key, v in vars(term).items() if v is not None}
            for name, term in self.terms.items()
        }
        return {"format": FORMAT, **vars(self), "terms": terms}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        if (found := data.get("format")) != FORMAT:
            raise ValueError(f"This version reads confidence format {FORMAT}, not {found}")
        terms = {
            name: Term(**{key: np.array(v, dtype=np.float64) for key, v in term.items()})
            for name, term in data["terms"].items()
        }
        return cls(data["trials"], data["errors"], data["intercept"], terms)


def _inputs(responses: Responses) -> dict[str, Floats]:
    time_s = responses.response_time_s
    present = {name: values for name, values in vars(responses).items() if values is not None}
    return {**present, _TIME: np.log(np.where(time_s > 0, time_s, np.nan))[:, None]}


def _fit_terms(responses: Responses, wrong: NDArray[np.bool_]) -> dict[str, Term]:
    features, filters = {}, {}
    for name, values in _inputs(responses).items():
        if name not in _EPOCHS:
            features[name] = values
        elif found := _neural_features(values, wrong):
            features[name], filters[name] = found
    scaling = {name: _centre_and_scale(values) for name, values in features.items()}
    z = np.hstack([_standardise(values, *scaling[name]) for name, values in features.items()])

    slopes = np.zeros(z.shape[1])
    slopes[0] = _PRIOR_SLOPE * z[:, 0].any()
    if (rarer := min(wrong.sum(), (~wrong).sum())) >= FEWEST_OF_EACH:
        trust = rarer / (rarer + _HALF_TRUST_ERRORS)
        slopes += trust * _lars(z, np.where(wrong, 1.0, -1.0) - z @ slopes)
    ends = np.cumsum([values.shape[1] for values in features.values()])
    return {
        name: Term(*scaling[name], own, filters.get(name))
        for name, own in zip(features, np.split(slopes, ends[:-1]), strict=True)
        if own.any()
    }


def _neural_features(epochs: Floats, wrong: NDArray[np.bool_]) -> tuple[Floats, Floats] | None:
    """Each trial's features under filters fitted without it, and the filters fitted on all.

    Filters separate their own training trials even in pure noise, which LARS would believe.
    """
    known = np.asarray(np.isfinite(epochs).all(axis=2))
    if not (recorded := known.any(axis=1)).any():
        return None
    channels = known[recorded].mean(axis=0) >= 1 - _MOST_MISSING
    rows = np.flatnonzero(known[:, channels].all(axis=1))
    epochs, wrong = epochs[rows][:, channels], wrong[rows]
    if not channels.any() or min(wrong.sum(), (~wrong).sum()) < FEWEST_OF_EACH:
        return None

    covariances = local_covariances(epochs)
    folds = np.where(wrong, wrong.cumsum(), (~wrong).cumsum()) % _INNER_FOLDS
    kept = min(2, int(channels.sum()))
    features = np.full((len(known), kept), np.nan)
    for fold in range(_INNER_FOLDS):
        held = folds == fold
        inner = fit_filters(covariances[~held], wrong[~held])[:kept]
        features[rows[held]] = log_variances(epochs[held], inner)
    filters = np.zeros((kept, len(channels)))
    filters[:, channels] = fit_filters(covariances, wrong)[:kept]
    return features, filters


def _lars(z: Floats, target: Floats) -> Floats:
    """The slopes at the step of the LARS path that has the lowest risk inflation criterion."""
    from sklearn.linear_model import lars_path

    target = target - target.mean()
    z = z - z.mean(axis=0)
    path: Floats = lars_path(z, target, method="lasso")[2]
    misfit = ((target[:, None] - z @ path) ** 2).sum(axis=0) / target.var()
    price = max(2.0, 2 * np.log(z.shape[1]))
    return path[:, np.argmin(misfit + price * np.count_nonzero(path, axis=0))]


def _centre_and_scale(values: Floats) -> tuple[Floats, Floats]:
    """Mean and standard deviation of each column, once its wildest values are pulled in."""
    centre, scale = np.zeros(values.shape[1]), np.ones(values.shape[1])
    for column, own in enumerate(values.T):
        if len(known := own[np.isfinite(own)]) >= FEWEST_OF_EACH:
            known = known.clip(*np.quantile(known, [0.025, 0.975], method="nearest"))
            varies = np.ptp(known) > 0
            centre[column], scale[column] = (known.mean(), known.std()) if varies else (known[0], 1)
    return centre, scale


def _standardise(values: Floats, centre: Floats, scale: Floats) -> Floats:
    return np.nan_to_num((values - centre) / scale).clip(-_LARGEST_Z, _LARGEST_Z)
