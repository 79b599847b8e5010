"""Each source's offset: how much later than their usual delay the whole group hears it.

A microphone is tapped before the network and a tab after it, so each has an offset of its own. It
also jumps when meeting software reconnects, and wanders on a poor connection. A hidden Markov model
follows it, together with how strongly the group follows the source. So a lapse of attention is not
taken for a change of the offset, nor the other way round.
"""

import base64
import zlib
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
import scipy

from analytics.science.array_types import Floats
from analytics.science.speech.onsets import SPAN
from analytics.science.speech.steps import LOUDNESS_RATE_HZ

# In values of loudness.
OFFSETS = np.arange(-LOUDNESS_RATE_HZ, LOUDNESS_RATE_HZ + 1)
_LEVELS = np.array([0.0, 0.35, 0.7, 1.1])
_FIRST_LEVELS = np.array([0.05, 0.05, 0.3, 0.6])
# The offset is steady, or wanders for everyone together, or for each person apart. These are the
# SDs in seconds of its change from step to step, and of its spread over a step and over people.
_MOVE_S = np.array([0.005, 0.035, 0.01])
_SPREAD_S = np.array([0.001, 0.012, 0.075])
_USUAL_KINDS = np.array([0.8, 0.13, 0.07])[:, None, None]
_SHAPE = (len(_MOVE_S), len(_LEVELS), len(OFFSETS))
# The chances in one step of drawing a new kind and a new level, and of a jump of the offset.
_KIND_CHANGE, _LEVEL_CHANGE, _JUMP = 0.025, 0.04, 0.002
_USUAL_JUMP_S = 0.4
# Passages differ, so a level stands for a range of this relative SD.
_PASSAGE_SD = 0.25
# However large the group is, one step is trusted no more than this.
_LARGEST_Z = 4.5
# A source that has been silent for longer than this many steps is taken to have changed no more.
_LONGEST_GAP = 4
# A stored chance is one byte, which counts steps of this size in its logarithm.
_LOG_STEP = 0.1


def _normalised(chances: Floats) -> Floats:
    return np.asarray(chances / chances.sum(axis=-1, keepdims=True))


def _apart_s() -> Floats:
    return np.asarray(np.abs(OFFSETS[:, None] - OFFSETS) / LOUDNESS_RATE_HZ)


def _bells(sds_s: Floats) -> Floats:
    return _normalised(np.exp(-0.5 * (_apart_s() / sds_s[:, None, None]) ** 2))


def _jumps() -> Floats:
    return _normalised(np.exp(-_apart_s() / _USUAL_JUMP_S))


_moves = cache(lambda: (1 - _JUMP) * _bells(_MOVE_S) + _JUMP * _jumps())
_spreads = cache(lambda: _bells(_SPREAD_S))


@dataclass(frozen=True, eq=False)
class Offset:
    """The chance of each kind of wander, level and offset, of shape `_SHAPE`."""

    chances: Floats

    @classmethod
    def new(cls, chance_of_none: float) -> Self:
        """A source that has not been heard yet, and has no offset with this chance."""
        at = (1 - chance_of_none) * _jumps()[OFFSETS == 0] + chance_of_none * (OFFSETS == 0)
        return cls(_USUAL_KINDS * _FIRST_LEVELS[:, None] * at)

    @property
    def likeliest(self) -> int:
        """The likeliest of `OFFSETS`."""
        return int(OFFSETS[(_LEVELS @ self.chances.sum(axis=0)).argmax()])

    @property
    def likeliest_s(self) -> float:
        return self.likeliest / LOUDNESS_RATE_HZ

    @property
    def level(self) -> float:
        """How strongly the group is thought to follow this source. Its baseline is 1."""
        return float(self.chances.sum(axis=(0, 2)) @ _LEVELS)

    @property
    def kinds(self) -> Floats:
        """The chances that it is steady, wanders for all together, and wanders for each apart."""
        return np.asarray(self.chances.sum(axis=(1, 2)))

    @property
    def weights(self) -> Floats:
        """The chance, (len(OFFSETS),), that a person who follows does so at each offset."""
        return _weights(self.chances)

    def without_wander_apart(self) -> Self:
        """The same, given that everyone's offset moves together."""
        chances = self.chances.copy()
        chances[-1] = 0
        return type(self)(chances / chances.sum())

    def later(self, steps: int) -> Self:
        """What is expected this many steps on."""
        chances = self.chances.copy()
        for _ in range(min(steps, _LONGEST_GAP)):
            # Nothing shows while nobody follows, so a long lapse must not make the offset unknown.
            moved = chances[:, 1:] @ _moves()
            chances[:, 1:] = moved + _KIND_CHANGE * (_USUAL_KINDS * moved.sum(axis=0) - moved)
            chances += _LEVEL_CHANGE * (chances.mean(axis=1, keepdims=True) - chances)
        return type(self)(chances)

    def after(
        self, matches: Floats, expected: Floats, noise: Floats, likeness: Floats
    ) -> tuple[Self, Floats]:
        """Take in a step. Also returns each person's `weights`, (people, len(OFFSETS)).

        `matches` is (people, SPAN). `expected` is what level 1 would add to each person's match at
        the true offset, and `noise` is its variance. `likeness` is from `likeness_of`. A person's
        weights rest on the others only, so their own noise cannot choose where they are scored.
        """
        near = matches[:, OFFSETS]
        sums = [
            np.concatenate([[own.sum(axis=0)], own.sum(axis=0) - own])
            for own in (near, expected, noise)
        ]
        sd = np.sqrt(sums[2].clip(1e-12))
        full_z = sums[1].clip(0) / sd
        trust = _LARGEST_Z / full_z.clip(_LARGEST_Z)
        z = (sums[0] * (trust / sd)[:, None] @ _spreads()).transpose(1, 0, 2)[:, :, None, :]
        variance = clarity(_spreads()[:, len(OFFSETS) // 2], likeness)[:, None, None]
        size = (trust * full_z)[:, None, None, None] * _LEVELS[:, None]
        # The likelihood ratio of a response of about this size against none.
        doubt = (_PASSAGE_SD * size) ** 2
        widened = 1 + doubt * variance
        logs = (2 * size * z + doubt * z**2 - size**2 * variance) / (2 * widened)
        logs -= np.log(widened) / 2 + logs.max(axis=(1, 2, 3), keepdims=True)
        chances = self.chances * np.exp(logs.clip(-50))
        return type(self)(chances[0] / chances[0].sum()), _weights(chances[1:])

    def to_text(self) -> str:
        """The stored form, which is part of a `GroupStep`'s."""
        steps = (-np.log(self.chances.clip(1e-30)) / _LOG_STEP).round().clip(0, 255)
        return base64.b64encode(zlib.compress(steps.astype(np.uint8).tobytes())).decode()

    @classmethod
    def from_text(cls, text: str) -> Self:
        """Read what `to_text` wrote."""
        steps = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8)
        chances = np.exp(-_LOG_STEP * steps.reshape(_SHAPE))
        return cls(chances / chances.sum())


def at_offsets(matches: Floats, weights: Floats) -> Floats:
    """Each person's mean of (people, SPAN) over `OFFSETS`, which moves the response to shift 0."""
    placed = np.zeros(matches.shape)
    placed[:, OFFSETS] = weights
    return np.asarray(scipy.fft.irfft(scipy.fft.rfft(matches) * scipy.fft.rfft(placed).conj()))


def likeness_of(matches: Floats) -> Floats:
    """The correlation of a decoder's output between any two offsets, from (people, SPAN)."""
    by_lag = scipy.fft.irfft((np.abs(scipy.fft.rfft(matches)) ** 2).sum(axis=0), SPAN)
    return np.asarray(by_lag[OFFSETS[:, None] - OFFSETS] / (by_lag[0] + 1e-30))


def clarity(weights: Floats, likeness: Floats) -> Floats:
    """The part of the evidence that is left when the offset is known only by these weights."""
    return np.asarray(np.sum(weights @ likeness * weights, axis=-1))


def _weights(chances: Floats) -> Floats:
    return _normalised(np.tensordot(_LEVELS @ chances, _spreads()))
