"""The share who count the targets in one attention check.

In a check, a person counts throughout or not at all. People's mean LLRs then form two clusters: the
distance between the clusters shows the gain, and their sizes show the share. The check's own
standards show where the lower cluster lies. docs/methods.md explains the model.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analytics.science.array_types import Floats
from analytics.science.group import check_rises, gain
from analytics.science.group.check_rises import Rises
from analytics.science.group.filter_state import ShareDistribution
from analytics.science.group.gain import GAINS, KEPT, Gain
from analytics.science.group.tracker import NO_FIGURE, Figure, per_person

# The error of one calibration's d-prime.
_OWN_SEPARATION_SD = 0.25
# How far one person's gain is from the group's, as a part of it: usually little, but not always.
_OWN_GAIN_SDS, _CHANCES_OF_SDS = np.array([0.1, 0.35]), np.array([0.8, 0.2])
# The clusters are not exactly normal, so a crowd's evidence counts as that of this many people.
_MOST_PEOPLE = 200
# With less than this sum of squared d-primes, a range is narrow only by chance.
_LEAST_INFORMATION = 2.5
_LEVELS = (np.arange(32) + 0.5) / 32
_CERTAIN_LLR = 25.0
_LEAST_SD = 0.01
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class CheckFigure(Figure):
    """A check's figure, and what it showed of the gain. `gain` is None if nobody gave evidence."""

    gain: Gain | None = None


def check_share(
    targets: ArrayLike,
    standards: ArrayLike,
    separation: ArrayLike,
    shared_error: ArrayLike | None = None,
    pitch_llr: ArrayLike | None = None,
    *,
    shift: float = 0.0,
    shift_sd: float = 0.0,
) -> CheckFigure:
    """Return the share of people who counted the targets of one check, with its 90% range.

    `targets` (targets, people) and `standards` (standards, people) hold the check's LLRs, with NaN
    for an epoch that is missing. An LLR of exactly 0 is a rejected epoch, and is no evidence.
    `separation` (people,) is the d-prime behind each person's LLRs. A person is out of the count if
    their separation or all their targets are NaN.

    `shared_error` and `pitch_llr`, both (people,), come from each person's calibration. The first
    is as in `Tracker.update`. The second is how far an ignored target scores above a standard.
    `shift` is a splice's offset, and `shift_sd` its expected size.
    """
    rare, common, sizes = _checked(targets, standards, separation)
    errors = per_person("shared_error", shared_error, len(sizes))
    pitches = per_person("pitch_llr", pitch_llr, len(sizes))
    is_counted = ~np.isnan(sizes) & ~np.isnan(rare).all(axis=0)
    is_heard = (sizes > 0) & np.nan_to_num(rare).any(axis=0)
    if not is_heard.any():
        return CheckFigure(**vars(NO_FIGURE))
    people, sizes, errors = int(is_counted.sum()), sizes[is_heard], errors[is_heard]

    rises = check_rises.measure(rare[:, is_heard], common[:, is_heard], sizes, pitches[is_heard])
    likelihood, means, variances = _at_each_level(_llr_of_counting(rises, sizes, errors), people)
    likelihood *= _CHANCES_OF_SDS[:, None, None]
    typical = float(np.sqrt(np.mean(sizes**2)))
    prior = gain.prior(typical, float(np.average(errors, weights=sizes**2)))
    weights = prior[:, None] * likelihood
    weights /= weights.sum()

    own_variance = (weights * (variances + (means - (weights * means).sum()) ** 2)).sum()
    learned = np.clip(1 - own_variance / (1 / 12 + 1 / (6 * people)), 0, 1)
    # The same error in the lower cluster's place moves the share further when the two are close.
    apart = KEPT * typical * GAINS[:, None]
    shared_sd = (
        learned * rises.shared_sd / apart / np.hypot(1, apart**2 / rises.variances.mean() / 4)
    )
    matters = weights > _NEGLIGIBLE
    distribution = ShareDistribution(
        weights=weights[None, matters] / weights[matters].sum(),
        means=means[None, matters] + shift,
        sds=np.sqrt(variances + shared_sd**2 + shift_sd**2 + _LEAST_SD**2)[None, matters],
        own_sd=np.sqrt(own_variance),
        # The same calibrations and much the same gain lie behind the next check's error too.
        lasting_sd=np.sqrt(own_variance + (weights * shared_sd**2).sum() + shift_sd**2),
        learned=learned,
        people=people,
        is_bearable=np.asarray(sizes @ sizes >= _LEAST_INFORMATION),
    )
    of_gains = likelihood.sum(axis=(0, 2))
    offsets = rises.offset, rises.offset_sd, rises.scale, rises.unevenness
    shown = Gain(prior, of_gains / (prior @ of_gains), *offsets)
    return CheckFigure(**vars(Figure.of(distribution)), gain=shown)


def _llr_of_counting(rises: Rises, separation: Floats, errors: Floats) -> Floats:
    """Return each person's evidence that they counted, as (own gain SDs, gains, people)."""
    # A calibration's d-prime is noisy, so the group's mean says something about each person's.
    sizes, doubt = check_rises.shrink(
        separation, _OWN_SEPARATION_SD**2 + (errors * separation) ** 2
    )
    gains = KEPT * GAINS[:, None]
    wider = rises.variances + gains**2 * (doubt + (_OWN_GAIN_SDS[:, None, None] * sizes) ** 2)
    surprise = (rises.means - gains * sizes) ** 2 / wider + np.log(wider / rises.variances)
    return np.asarray((rises.means**2 / rises.variances - surprise) / 2)


def _at_each_level(llr: Floats, people: int) -> tuple[Floats, Floats, Floats]:
    """Return the likelihood, and the share's mean and variance, each as (..., levels).

    `llr` is (..., people with evidence). The other `people` count as often as the level says.
    """
    heard = llr.shape[-1]
    ratios = np.exp(llr.clip(-_CERTAIN_LLR, _CERTAIN_LLR), dtype=np.float32)
    sums = []
    for level in _LEVELS.tolist():
        idle = (1 - level) / (level * ratios + (1 - level))
        sums.append([part.sum(axis=-1) for part in (np.log(idle), idle, idle * (1 - idle))])
    log_idle, idlers, spread = np.moveaxis(np.array(sums, dtype=np.float64), 0, -1)
    log_likelihood = (heard * np.log(1 - _LEVELS) - log_idle) * min(_MOST_PEOPLE / heard, 1.0)
    return (
        np.exp(log_likelihood - log_likelihood.max()).clip(1e-100),
        (heard - idlers + (people - heard) * _LEVELS) / people,
        (spread + (people - heard) * _LEVELS * (1 - _LEVELS)) / people**2,
    )


def _checked(
    targets: ArrayLike, standards: ArrayLike, separation: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    rare, common, sizes = (np.asarray(a, dtype=float) for a in (targets, standards, separation))
    if rare.ndim != 2:
        raise ValueError(f"targets must have shape (targets, people), but has {rare.shape}")
    people = rare.shape[1]
    if common.ndim != 2 or common.shape[1] != people:
        raise ValueError(f"standards must have shape (standards, {people}), but has {common.shape}")
    if sizes.shape != (people,):
        raise ValueError(f"separation must have shape ({people},), but has {sizes.shape}")
    if len(wrong := sizes[(sizes < 0) | np.isinf(sizes)]):
        raise ValueError(f"A separation must be finite and not negative, but one is {wrong[0]}")
    return rare, common, sizes
