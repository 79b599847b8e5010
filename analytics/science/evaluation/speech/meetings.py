"""Meetings made from real listeners, in which it is known who follows in each window.

Each person's EEG is moved later by a sound delay. Where they do not follow, it is mixed with their
own EEG from another moment, so that they keep the tracking of a voice that is heard and ignored.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analytics.science.array_types import Flags, Floats, Ints
from analytics.science.speech.levels import HEARING_ONLY_LEVEL, read_between
from analytics.science.speech.messages import Settings
from analytics.science.speech.recordings import Following, WholeEeg, follow, windows_of
from analytics.science.speech.steps import LOUDNESS_RATE_HZ, steps_between

BASELINE_S = 150
WINDOW_S = 25
PASSAGE_S = 50
BASELINE = BASELINE_S * LOUDNESS_RATE_HZ
WINDOW = WINDOW_S * LOUDNESS_RATE_HZ
_SETTINGS = Settings(BASELINE_S)


@dataclass(frozen=True, eq=False)
class Listening:
    """People who heard the same speech. Their EEG and its loudness are at 64 Hz, equally long."""

    people: Sequence[WholeEeg]
    loudness: Floats

    def take(self, samples: Ints) -> "Listening":
        """These samples of everything, in this order."""
        people = [replace(eeg, samples_uv=eeg.samples_uv[:, samples]) for eeg in self.people]
        return Listening(people, self.loudness[samples])


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a method read in a meeting.

    `scores` is (people, windows), and `levels` is (windows, 3): level, low and high, NaN for none.
    """

    scores: Floats
    levels: Floats
    delays_s: Floats


@dataclass(frozen=True, eq=False)
class Meeting:
    """`follows` is (people, windows), for the windows after the baseline.

    If `holds_out_time`, the baseline is made of one half of the passage and the windows of the
    other, and nothing that is learned in one window may be used in another.
    """

    heard: Listening
    delays_s: Floats
    follows: Flags
    holds_out_time: bool = False

    def run(self) -> Outcome:
        """Follow it as the product does."""
        people, loudness = dict(enumerate(self.heard.people)), {"talk": self.heard.loudness}
        opening = following = follow(people, {"talk": self.heard.loudness[:BASELINE]}, _SETTINGS)
        scores, levels = [], []
        for start_s in range(BASELINE_S, BASELINE_S + WINDOW_S * self.follows.shape[1], WINDOW_S):
            if self.holds_out_time:
                following = Following(opening.group[-1:], {}, dict(opening.listeners))
            for step in steps_between(start_s, start_s + WINDOW_S):
                following.run_step(step, windows_of(people, step), loudness, _SETTINGS)
            scores.append([following.score_between(p, start_s, start_s + WINDOW_S) for p in people])
            reading = read_between(following.group, start_s, start_s + WINDOW_S)
            levels.append([reading.level, reading.low, reading.high])
        delays_s = [following.listeners[person].delay_s for person in people]
        return Outcome(
            np.array(scores, float).T, np.array(levels, float), np.array(delays_s, float)
        )


def deal(
    source: Listening,
    seed: int,
    delays_s: tuple[float, float] = (0.1, 0.5),
    hold_out_time: bool = False,
) -> Meeting:
    """Give each person a delay. The windows' shares run evenly from 0 to 1, in random order."""
    rng = np.random.default_rng(seed)
    order = np.arange(len(source.loudness))
    if hold_out_time:
        halves = order[: len(order) // (2 * WINDOW) * 2 * WINDOW].reshape(-1, 2, WINDOW)
        order = np.r_[halves[:, seed % 2].ravel()[:BASELINE], halves[:, 1 - seed % 2].ravel()]
    count, windows = len(source.people), (len(order) - BASELINE) // WINDOW
    followers = rng.permutation(np.linspace(0, count, windows).round())
    follows = rng.permuted(np.arange(count)[:, None] < followers, axis=0)
    delays = np.round(rng.uniform(*delays_s, count) * LOUDNESS_RATE_HZ).astype(int)

    heard, people = source.take(order), []
    for eeg, own, delay in zip(heard.people, follows, delays / LOUDNESS_RATE_HZ, strict=True):
        lapses = np.zeros(len(order), bool)
        lapses[BASELINE : BASELINE + windows * WINDOW] = np.repeat(~own, WINDOW)
        people.append(lapsing(delayed(eeg, delay), lapses, rng))
    heard = Listening(people, heard.loudness)
    return Meeting(heard, delays / LOUDNESS_RATE_HZ, follows, hold_out_time)


def delayed(eeg: WholeEeg, delay_s: float | Floats) -> WholeEeg:
    """The EEG moved later, by one delay or by one for each sample."""
    samples = np.arange(eeg.samples_uv.shape[1]) - np.round(delay_s * eeg.rate_hz).astype(int)
    return replace(eeg, samples_uv=eeg.samples_uv.take(samples, axis=1, mode="wrap"))


def lapsing(
    eeg: WholeEeg, lapses: Flags, rng: np.random.Generator, kept: float = HEARING_ONLY_LEVEL
) -> WholeEeg:
    """The EEG of somebody who keeps only a part of their tracking in `lapses`, (samples,)."""
    windows = np.arange(len(lapses)) // WINDOW
    # The passage repeats, so the other moment must be at another place in it.
    away_s = rng.uniform(5, PASSAGE_S / 2 - 5, windows[-1] + 1)
    away_s += PASSAGE_S / 2 * rng.integers(20, size=len(away_s))
    mixed = kept * eeg.samples_uv + np.sqrt(1 - kept**2) * delayed(eeg, away_s[windows]).samples_uv
    return replace(eeg, samples_uv=np.where(lapses, mixed, eeg.samples_uv))
