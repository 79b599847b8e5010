"""What is known about a group after some probes, and the share attending that follows from it."""

from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Self

import numpy as np
import scipy

from analytics.science.array_types import Flags, Floats
from analytics.science.group import levels, shared_error
from analytics.science.group.gain import Gain
from analytics.science.group.levels import LEVELS, PRIOR
from analytics.science.group.posterior import INTERVAL_MASS, WIDEST_USEFUL_INTERVAL
from analytics.science.group.shared_error import GAINS

# A 90% range reaches this many standard deviations to each side.
REACH_SD = NormalDist().inv_cdf((1 + INTERVAL_MASS) / 2)
# One epoch is never proof. The detector keeps to the same limit.
STRONGEST_LLR = 8.0
_QUANTILES = np.array([(1 - INTERVAL_MASS) / 2, 0.5, (1 + INTERVAL_MASS) / 2])
_SHARES = np.linspace(0.0, 1.0, 65)
_LEAST_SD = 0.01
_SINKING = 1.8
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True, eq=False)
class ShareDistribution:
    """The share attending, as a mixture of normal distributions. Leading axes are separate groups.

    `weights`, `means` and `sds` are (..., gains, levels). Whatever lies beyond 0 or 1 counts as
    exactly 0 or 1, so that a range can hold "nobody" and "everybody". `own_sd` (...) is the error
    that comes from noisy epochs, and `lasting_sd` (...) the error that stays at a full gain.
    `learned` (...) runs from 0, with no evidence, to 1, with no noise left. `is_bearable` (...) is
    False where the lasting error is too large for any figure. The share to show rests on the
    `believed` gains, and the others only widen its range.
    """

    weights: Floats
    means: Floats
    sds: Floats
    own_sd: Floats
    lasting_sd: Floats
    learned: Floats
    people: float
    is_bearable: Flags
    believed: slice = field(default_factory=lambda: slice(None))

    def without_skew(self) -> Self:
        """Return it with one normal distribution for each gain, of the same mean and spread."""
        weights = self.weights.sum(axis=-1, keepdims=True)
        parts = self.weights / weights.clip(1e-300)
        means = (parts * self.means).sum(axis=-1, keepdims=True)
        variances = (parts * (self.sds**2 + (self.means - means) ** 2)).sum(axis=-1, keepdims=True)
        return replace(self, weights=weights, means=means, sds=np.sqrt(variances).clip(1e-3))

    def p_majority(self) -> Floats:
        """Return the chance (...) that more than half attend."""
        # A tie is no majority, so in a group of even size the line lies half a person higher.
        tie = np.cos(np.pi * self.people / 2) ** 2 / (2 * self.people)
        return 1 - self._below(np.array([0.5 + tie]), self.weights)[..., 0]

    def low_share_high(self) -> tuple[Floats, Floats, Floats]:
        """Return the 5% point, the share to show and the 95% point, each of shape (...).

        The share is the median. The median of a nearly flat distribution swings on faint evidence,
        so there the mean takes its place.
        """
        believed = np.zeros_like(self.weights)
        believed[..., self.believed, :] = self.weights[..., self.believed, :]
        believed /= believed.sum(axis=(-2, -1), keepdims=True)
        whole, below = self._below(_SHARES, np.array([self.weights, believed]))
        mean = 1 - (below[..., 1:] + below[..., :-1]).mean(axis=-1) / 2
        below = np.stack([whole, below, whole], axis=-2)
        passed = (_QUANTILES[:, None] - below[..., :-1]) / np.diff(below).clip(1e-12)
        low, median, high = np.moveaxis(passed.clip(0, 1).mean(axis=-1), -1, 0)
        share = np.clip(mean + self.learned * (median - mean), low, high)
        # Less than half a person is nobody, so an end that comes that close goes all the way.
        person = 1 / self.people
        low = np.minimum(low, 2 * low - person).clip(0)
        high = np.maximum(high, 2 * high - 1 + person).clip(max=1)
        return low, share, high

    def is_informative(self, low: Floats, high: Floats) -> Flags:
        """Return whether (...) a figure with this range may be shown."""
        return np.asarray(self.is_bearable & (high - low <= WIDEST_USEFUL_INTERVAL))

    def shared_sd(self, share: Floats, high: Floats) -> Floats:
        """Return the SD (...) of the error that does not average out over time.

        Doubt about the gain stretches the range upwards, so it is read from the upper side.
        """
        beyond_noise = ((high - share) / REACH_SD) ** 2 - self.own_sd**2
        return np.asarray(np.sqrt(np.maximum(self.lasting_sd**2, beyond_noise)))

    def _below(self, shares: Floats, weights: Floats) -> Floats:
        matters = (weights > _NEGLIGIBLE).reshape(-1, *self.weights.shape[-2:]).any(axis=0)
        weights, means, sds = (a[..., matters] for a in (weights, self.means, self.sds))
        below = scipy.special.ndtr((shares - means[..., None]) / sds[..., None])
        return np.asarray((weights[..., None, :] @ below)[..., 0, :].clip(0, 1))


@dataclass(frozen=True, eq=False)
class FilterState:
    """`levels` describes `weights` and `beliefs`, and `shared_error` describes `tally`.

    In the methods, `person_weights` (people,) run from 0 to 1, and the largest is 1.
    """

    weights: Floats
    beliefs: Floats
    tally: Floats

    @classmethod
    def blank(cls, people: int, groups: tuple[int, ...] = ()) -> Self:
        """Return what is known before any probe. `groups` is the shape of the leading axes."""
        return cls(
            weights=np.tile(PRIOR, (*groups, 1)),
            beliefs=np.tile(LEVELS[:, None], (*groups, 1, people)),
            tally=np.zeros((*groups, *shared_error.TALLY_SHAPE)),
        )

    def keeping(self, is_kept: Flags) -> Self:
        """Return this state of one group, with the other people reset to the group's level.

        `is_kept` (people,) may be longer than the group, and must be False for those it adds.
        """
        beliefs = np.tile(LEVELS[:, None], len(is_kept))
        known = self.beliefs.shape[-1]
        np.copyto(beliefs[:, :known], self.beliefs, where=is_kept[:known])
        return replace(self, beliefs=beliefs)

    def after(self, memories: float, llr: Floats, person_weights: Floats) -> Self:
        """Return what is known once `memories` have passed and LLRs (..., people) have come."""
        llr = llr.clip(-STRONGEST_LLR, STRONGEST_LLR)
        weights, beliefs = levels.advance(self.weights, self.beliefs, memories)
        expected = (weights[..., None, :] @ beliefs)[..., 0, :]
        tally = shared_error.add_probe(self.tally, llr, person_weights, expected, memories)
        return type(self)(*levels.observe(weights, beliefs, llr, person_weights), tally)

    def mean(self, person_weights: Floats) -> float:
        """Return the expected share attending in one group, before any allowance for the gain."""
        return float(self.weights @ self.beliefs @ person_weights / person_weights.sum())

    def distribution(
        self,
        person_weights: Floats,
        borrowed_sd: float = 0.0,
        gain: Gain | None = None,
        shift: float = 0.0,
        shift_sd: float = 0.0,
    ) -> ShareDistribution:
        """Return the distribution of the weighted share of people who attend.

        `borrowed_sd` is as in `shared_error.small_error_sd`. `gain` is what checks have shown, and
        the LLRs must have been corrected by it. `shift` is a splice's offset, and `shift_sd` its
        expected size. The shift comes first, because the range's shape follows the share.
        """
        parts = person_weights / person_weights.sum()
        means = self.beliefs @ parts + shift
        variances = (self.beliefs * (1 - self.beliefs)) @ parts**2
        mean = (self.weights * means).sum(axis=-1)
        own_variance = (self.weights * (variances + (means - mean[..., None]) ** 2)).sum(axis=-1)

        # The part of the estimate that rests on evidence can be moved by a shared error. The rest
        # is the prior's pull towards one half, which does not average out over time either.
        blank_variance = PRIOR @ ((LEVELS - 0.5) ** 2 + LEVELS * (1 - LEVELS) * (parts @ parts))
        learned = (1 - own_variance / blank_variance).clip(0, 1)
        small_sd, is_bearable = shared_error.small_error_sd(
            self.tally, mean, person_weights.sum(), borrowed_sd, gain.offset_error if gain else None
        )
        small_sd = np.hypot(learned * small_sd, np.hypot(_LEAST_SD, shift_sd))
        gains, chances = gain.ratios() if gain else (GAINS, shared_error.gain_weights(self.tally))
        weights = chances[..., None] * shared_error.are_possible(gains, LEVELS + shift)
        weights *= self.weights[..., None, :]
        # With no evidence, the gain has nothing to scale.
        gains = gains ** np.minimum(2 * learned, 1.0)[..., None]
        # At a low gain, a small group's reading also sinks by its noise, as it is slow to follow.
        sunk = _SINKING * (1 - gains).clip(0) ** 2 * np.sqrt(own_variance)[..., None]
        return ShareDistribution(
            weights=weights / weights.sum(axis=(-2, -1), keepdims=True),
            means=(means[..., None, :] + sunk[..., None]) / gains[..., None],
            sds=np.sqrt(variances + small_sd[..., None] ** 2)[..., None, :] / gains[..., None],
            own_sd=np.sqrt(own_variance),
            lasting_sd=np.hypot(small_sd, (1 - learned) * np.sqrt(blank_variance)),
            learned=learned,
            people=float(person_weights.sum()),
            is_bearable=is_bearable,
            believed=slice(None) if gain else shared_error.BELIEVED,
        )
