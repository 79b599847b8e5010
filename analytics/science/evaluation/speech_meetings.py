"""Meetings made from real listeners, in which it is known who follows in each window.

Each person's EEG is moved later by a sound delay. Where they do not follow, it is replaced by their
own EEG from another moment.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analytics.science.array_types import Flags, Floats, Ints
from analytics.science.speech import LOUDNESS_RATE_HZ, Settings, WholeEeg, follow
from analytics.science.speech.recordings import Following

BASELINE_S = 150
WINDOW_S = 25
PASSAGE_S = 50
_WINDOW = WINDOW_S * LOUDNESS_RATE_HZ


@dataclass(frozen=True, eq=False)
class Meeting:
    """`follows` is (people, windows), for the windows after the baseline. EEG is at 64 Hz."""

    people: list[WholeEeg]
    loudness: Floats
    delays_s: Floats
    follows: Flags

    @property
    def starts_s(self) -> Ints:
        return BASELINE_S + WINDOW_S * np.arange(self.follows.shape[1])

    def run(self) -> Following[int]:
        """Follow it as the product does."""
        return follow(dict(enumerate(self.people)), self.loudness, Settings(BASELINE_S))

    def scores(self, following: Following[int]) -> Floats:
        """Each person's score in each window, (people, windows), NaN where there is none."""
        rows = [
            [following.score_between(person, at, at + WINDOW_S) for at in self.starts_s]
            for person in range(len(self.people))
        ]
        return np.array(rows, dtype=float)


def deal(
    people: Sequence[WholeEeg],
    loudness: Floats,
    rng: np.random.Generator,
    delays_s: tuple[float, float] = (0.1, 0.5),
    shares: tuple[float, float] = (0.0, 1.0),
) -> Meeting:
    """Give each person a delay, and each window after the baseline a share who follow."""
    windows = (len(loudness) - BASELINE_S * LOUDNESS_RATE_HZ) // _WINDOW
    follows = rng.random((len(people), windows)) < rng.uniform(*shares, windows)
    delays = np.round(rng.uniform(*delays_s, len(people)) * LOUDNESS_RATE_HZ).astype(int)
    dealt = []
    for eeg, own, delay in zip(people, follows, delays, strict=True):
        source = np.arange(len(loudness)) - delay
        for window in np.flatnonzero(~own):
            start = BASELINE_S * LOUDNESS_RATE_HZ + window * _WINDOW
            # The passage repeats, so the other moment must be at another place in it.
            away_s = PASSAGE_S * rng.integers(10) + rng.uniform(5, PASSAGE_S - 5)
            source[start : start + _WINDOW] += round(away_s * LOUDNESS_RATE_HZ)
        dealt.append(replace(eeg, samples_uv=eeg.samples_uv.take(source, axis=1, mode="wrap")))
    return Meeting(dealt, loudness, delays / LOUDNESS_RATE_HZ, follows)
