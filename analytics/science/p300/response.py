"""The response to attention, estimated from a few noisy averages.

An average of forty epochs is mostly noise, so each wave has a Gaussian-process prior: smooth in
time, largest near its usual latency, and spread over the scalp as the background EEG is. Waves are
flat arrays, channel by channel, in units of that channel's noise.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import scipy

from analytics.science.array_types import Floats
from analytics.science.p300.epochs import TIMES_S
from analytics.science.p300.noise import Covariance

# Nothing earlier depends on attention enough to be worth its noise.
SCORED = TIMES_S >= 0.1
_TIMES_S = TIMES_S[SCORED]
_SMOOTHNESS_S = 0.08
_CLOSENESS = np.exp(-np.abs(_TIMES_S[:, None] - _TIMES_S) / _SMOOTHNESS_S)
# Wide enough for a P300 that a wireless headphone delays by 0.3 s.
_P300_LATENCY_S, _P300_SPREAD_S, _P300_POWER = 0.35, 0.25, 0.2
_PITCH_LATENCIES_S, _PITCH_SPREAD_S, _PITCH_POWERS = (0.15, 0.3, 0.45), 0.08, (0.1, 1.0)
_PRIOR_FLOOR = 0.05
_ROUNDS, _TRUST = 3, 0.7


@dataclass(frozen=True, eq=False)
class Lead:
    """What other people's response says of this person's, before any data of their own.

    The response is the flat `wave` times a gain, plus a part of their own. `own_power` is the power
    of that part, relative to the power of a response with no lead.
    """

    wave: Floats
    gain: float
    gain_sd: float
    own_power: float


def pitch_response(difference: Floats, variance: float, noise: Covariance) -> tuple[Floats, Floats]:
    """Posterior mean and covariance of what the target tone evokes even when it is ignored.

    `difference` is ignored targets minus standards, and its error is `variance` times the noise.
    The wave is early, but sound reaches the ear after an unknown delay, so the marginal likelihood
    chooses among a few latencies and sizes.
    """
    error = variance * noise.full

    def surprise(prior: Floats) -> float:
        factor = scipy.linalg.cho_factor(prior + error)
        misfit = difference @ scipy.linalg.cho_solve(factor, difference)
        return float(misfit + 2 * np.log(factor[0].diagonal()).sum())

    priors: Iterable[Any] = (
        np.kron(noise.spatial, _smooth(power * _bump(latency_s, _PITCH_SPREAD_S) ** 2))
        for latency_s, power in product(_PITCH_LATENCIES_S, _PITCH_POWERS)
    )
    prior = min(priors, key=surprise)
    gain = scipy.linalg.cho_solve(scipy.linalg.cho_factor(prior + error), prior).T
    return gain @ difference, prior - gain @ prior


def usual_response(noise: Covariance) -> Floats:
    """Return the prior covariance of a flat response, when nothing is known about the person."""
    return np.asarray(np.kron(noise.spatial, _smooth(_usual_power())))


def attention_response(
    difference: Floats, error: Floats, noise: Covariance, lead: Lead | None = None
) -> Floats:
    """Posterior mean (channels, points) behind a `difference` whose error has covariance `error`.

    A P300 has few sources and a latency of its own, so each round moves the prior towards the
    scalp patterns and the times found so far.
    """
    lead = lead or Lead(np.zeros_like(difference), gain=0.0, gain_sd=0.0, own_power=1.0)
    difference = difference - lead.gain * lead.wave
    if lead.gain_sd:
        error = error + lead.gain_sd**2 * np.outer(lead.wave, lead.wave)
    difference = np.asarray_chkfinite(difference)
    usual_power = lead.own_power * _usual_power()
    on_scalp, power, whitening = noise.spatial, usual_power, np.linalg.inv(noise.spatial)
    for _ in range(_ROUNDS):
        in_time = _smooth(power)
        dual = _solve_with_prior(on_scalp, in_time, error, difference)
        loadings = on_scalp @ dual.reshape(len(on_scalp), -1)
        wave = loadings @ in_time

        patterns = wave @ loadings.T
        on_scalp = _towards(noise.spatial, patterns, noise.spatial.trace(), patterns.trace())
        found = _CLOSENESS @ (wave * (whitening @ wave)).sum(0)
        power = _towards(usual_power, found, usual_power.sum(), found.sum())
    gain = lead.gain + lead.gain_sd**2 * (lead.wave @ dual)
    return np.asarray(wave + gain * lead.wave.reshape(wave.shape))


def _solve_with_prior(on_scalp: Floats, in_time: Floats, error: Floats, wave: Floats) -> Floats:
    """Solve (on_scalp ⊗ in_time + error) x = wave. Most of a fit is this, so it makes no copies."""
    channels, points = len(on_scalp), len(in_time)
    rows = np.repeat(on_scalp, points, axis=1)[:, None, :] * np.tile(in_time, channels)
    total = rows.reshape(error.shape)
    total += error
    _, solution, fault = scipy.linalg.lapack.dposv(total.T, wave, overwrite_a=True)
    if fault:
        raise np.linalg.LinAlgError("The covariance of the response is not positive definite.")
    return np.asarray(solution)


def _usual_power() -> Floats:
    return _P300_POWER * _bump(_P300_LATENCY_S, _P300_SPREAD_S) ** 2


def _towards(usual: Floats, found: Floats, usual_size: float, found_size: float) -> Floats:
    """A blend that keeps the size of `usual` and mostly takes the shape of `found`."""
    return (1 - _TRUST) * usual + _TRUST * found * usual_size / max(found_size, 1e-12)


def _bump(latency_s: float, spread_s: float) -> Floats:
    return _PRIOR_FLOOR + np.exp(-0.5 * ((_TIMES_S - latency_s) / spread_s) ** 2)


def _smooth(power: Floats) -> Floats:
    """The covariance of a smooth wave that has this power at each point."""
    size = np.sqrt(power)
    return np.asarray(size[:, None] * size * _CLOSENESS)
