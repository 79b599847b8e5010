"""The shape of a person's response, from every source, and the detector that looks for it."""

from typing import NamedTuple

import numpy as np
import scipy

from analytics.science.array_types import Floats
from analytics.science.p300.detector import Detector, Kind
from analytics.science.p300.p3a import nearest_sums, p3a_waves
from analytics.science.p300.response import attention_response, pitch_response, usual_response
from analytics.science.p300.sources import Sources

# The chance that one response comes on time, a point late or a point early.
_JITTER = {0: 2 / 3, 1: 1 / 6, -1: 1 / 6}
# The parts of a meeting that may have been attended, and the powers that a response may have.
_ATTENDED_PARTS = np.linspace(0.0, 1.0, 11)
_POWERS = np.array([0.03, 0.1, 0.3, 1.0])
# Other people's response is wrong in its fine detail, which the inverse of the noise would magnify.
# A ridge prevents that, and halves once the person's own data are worth this many targets.
_BORROWED_RIDGE, _HALF_RIDGE_EPOCHS = 0.5, 3.0
# A person's response to the pitch differs from their cohort's by about this part of its size.
_PITCH_GAIN_SD = 0.5


class Shape(NamedTuple):
    """The response to attention (channels, points), and the flat response to an ignored target.

    The person's own data behind `response` are worth `epochs` attended targets.
    """

    response: Floats
    pitch: Floats
    epochs: float


class Fitter:
    """Fits detectors to one person's sources, or to some folds of them."""

    def __init__(self, sources: Sources) -> None:
        self._sources, self._noise = sources, sources.noise
        self._factor = scipy.linalg.cho_factor(self._noise.full)
        if sources.is_meeting.any():
            # Along these axes the noise is white, and the usual response has these powers.
            self._powers, self._axes = scipy.linalg.eigh(
                usual_response(self._noise), self._noise.full
            )

    def fit(self, without_fold: int | None = None) -> Detector:
        """Tell attended targets from ignored ones, or from standards when none was ignored."""
        sources = self._sources if without_fold is None else self._sources.without(without_fold)
        response, pitch, epochs = self._shape(sources)
        standard = _average(sources.averages()[:, Kind.STANDARD], sources.standards_worth())

        factor, full = self._factor, self._noise.full
        if sources.borrowed:
            ridge = _BORROWED_RIDGE / (1 + epochs / _HALF_RIDGE_EPOCHS)
            factor = scipy.linalg.cho_factor(full + np.diag(ridge * full.diagonal()))
        shifted = _jittered(response)
        flat = shifted.reshape(len(shifted), -1)
        if self._sources.is_newcomer:
            flat = flat - _p3a_part(sources, shifted, factor[0])
        weights = scipy.linalg.cho_solve(factor, flat.T, check_finite=False).T
        weights = np.ascontiguousarray(weights).reshape(shifted.shape)
        energy = (weights * shifted).sum(axis=(1, 2))
        offsets = np.log(list(_JITTER.values())) + (energy[0] - energy) / 2
        centre = (standard + pitch).reshape(response.shape)
        return Detector(sources.scale_uv, sources.background, centre, response, weights, offsets)

    def shape(self) -> Shape:
        """Return what all the folds of all the sources say."""
        return self._shape(self._sources)

    def _shape(self, sources: Sources) -> Shape:
        """Pool by least squares. A meeting holds the response times the part that was attended."""
        averages = sources.averages()
        differences = averages - averages[:, Kind.STANDARD, None]
        pitch, doubt = self._pitch(sources, differences[:, Kind.IGNORED])
        targets, worth = differences[:, Kind.ATTENDED], sources.worth(Kind.ATTENDED)
        parts, labelled = np.ones(len(targets)), worth * ~sources.is_meeting
        known = _average(targets - pitch, labelled)
        for row in np.flatnonzero(sources.is_meeting & (worth > 0)):
            meeting = targets[row] - pitch
            parts[row] = self._attended(meeting, worth[row], known, labelled.sum(), doubt)
        precision = max(float(worth @ parts**2), 1e-6)
        weights = worth * parts / precision
        if doubt is not None and (worth * sources.is_meeting).any():
            # Every target holds the pitch, so what the parts leave unexplained measures it again.
            # Otherwise a bored meeting would pass the error of the pitch off as a response.
            left = worth / worth.sum() - np.average(parts, weights=worth) * weights
            scatter = left.sum() * doubt + self._noise.full / worth.sum()
            gain = scipy.linalg.cho_solve(scipy.linalg.cho_factor(scatter), doubt).T
            pitch = pitch + gain @ (left @ (targets - pitch))
            doubt = doubt - left.sum() * gain @ doubt
        error = self._noise.full * (1 / precision)
        if doubt is not None:
            error += weights.sum() ** 2 * doubt
        lead = sources.borrowed.lead if sources.borrowed else None
        response = attention_response(weights @ (targets - pitch), error, self._noise, lead)
        return Shape(response, pitch, precision)

    def _pitch(self, sources: Sources, differences: Floats) -> tuple[Floats, Floats | None]:
        """Return the response to an ignored target, and its error's covariance if it has one."""
        worth = sources.worth(Kind.IGNORED)
        if sources.borrowed:
            worth = np.append(worth, sources.borrowed.pitch_epochs)
            differences = np.vstack([differences, sources.borrowed.pitch])
        if not worth.any():
            return np.zeros(differences.shape[1]), None
        pitch, doubt = pitch_response(_average(differences, worth), 1 / worth.sum(), self._noise)
        if sources.borrowed:
            lent = _PITCH_GAIN_SD * worth[-1] / worth.sum() * sources.borrowed.pitch
            doubt = doubt + np.outer(lent, lent)
        return pitch, doubt

    def _attended(
        self, meeting: Floats, worth: float, known: Floats, known_worth: float, doubt: Floats | None
    ) -> float:
        """Return the expected part of a meeting that was attended, given the labelled response.

        Both hold the same error of the pitch, whose covariance is `doubt`.
        """
        lead = self._sources.borrowed.lead if self._sources.borrowed else None
        lent = lead.gain * lead.wave @ self._axes if lead else 0.0
        meeting, known = meeting @ self._axes, known @ self._axes - lent
        common = 0.0 if doubt is None else ((doubt @ self._axes) * self._axes).sum(axis=0)
        prior, parts = _POWERS[:, None] * self._powers.clip(0), _ATTENDED_PARTS[:, None, None]
        spread = 1 + (prior + common) * known_worth
        shared = parts * prior + common
        slope = shared * known_worth / spread
        total = parts**2 * prior + common + 1 / worth - slope * shared
        surprise = (meeting - parts * lent - slope * known) ** 2 / total + np.log(total)
        surprise = (surprise + known_worth * known**2 / spread + np.log(spread)).sum(axis=-1)
        chances = np.exp((surprise.min() - surprise) / 2).sum(axis=1)
        return float(np.average(_ATTENDED_PARTS, weights=chances))


def _jittered(response: Floats) -> Floats:
    """Return the response (channels, points) at each latency of _JITTER, on a new first axis."""
    points = np.arange(response.shape[1])
    return np.array([response.take(points - step, axis=1, mode="clip") for step in _JITTER])


def _p3a_part(sources: Sources, responses: Floats, upper: Floats) -> Floats:
    """Return the part of what a newcomer's meetings added to `responses` that may be a P3a."""
    assert sources.borrowed is not None
    lead = sources.borrowed.lead
    learned = responses - _jittered(lead.gain * lead.wave.reshape(responses.shape[1:]))
    p3as = p3a_waves(sources.channels, sources.scale_uv)
    return nearest_sums(p3as, learned.reshape(len(learned), -1), upper)


def _average(values: Floats, weights: Floats) -> Floats:
    return np.asarray(weights @ values / max(weights.sum(), 1e-12))
