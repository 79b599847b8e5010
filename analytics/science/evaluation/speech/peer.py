"""The usual decoder, MNE's `ReceptiveField`, on the same meetings.

It rebuilds the speech from 1 to 8 Hz EEG by ridge regression, fitted on the baseline. A window's
score is the correlation of the two, and the group's figure is the mean score.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from mne.decoding import ReceptiveField
from mne.utils import use_log_level
from scipy import signal, stats

from analytics.science.array_types import Floats
from analytics.science.evaluation.speech.meetings import BASELINE, WINDOW, Meeting, Outcome
from analytics.science.speech.steps import LOUDNESS_RATE_HZ

_BAND = signal.butter(3, (1, 8), "bandpass", fs=LOUDNESS_RATE_HZ, output="sos")
_RESPONSE_S, _LONGEST_DELAY_S = 0.4, 0.5


@dataclass(frozen=True)
class Setup:
    """With `is_told`, it is given each true delay and fits one decoder to everybody."""

    is_told: bool
    uses_rises: bool
    ridge: float

    def __str__(self) -> str:
        return f"{'rises of loudness' if self.uses_rises else 'loudness'}, ridge {self.ridge:g}"


def setups(is_told: bool) -> list[Setup]:
    """The choices to try."""
    return [Setup(is_told, *choice) for choice in product((False, True), (0.01, 0.1, 1.0))]


def run_peer(meeting: Meeting, setup: Setup) -> Outcome:
    """Score the meeting's windows. The outcome has no ranges and no delays."""
    loudness = np.sqrt(meeting.heard.loudness)
    speech = _filtered(np.diff(loudness, prepend=0).clip(0) if setup.uses_rises else loudness)
    eeg = np.array([_filtered(person.samples_uv).T for person in meeting.heard.people])
    if setup.is_told:
        delays = np.round(meeting.delays_s * LOUDNESS_RATE_HZ).astype(int)
        eeg = np.array([np.roll(own, -by, axis=0) for own, by in zip(eeg, delays, strict=True)])
        rebuilt = _rebuild(eeg, speech, _RESPONSE_S, setup.ridge)
    else:
        reach_s = _RESPONSE_S + _LONGEST_DELAY_S
        rebuilt = np.vstack([_rebuild(own[None], speech, reach_s, setup.ridge) for own in eeg])

    windows = meeting.follows.shape[1]
    true, found = (
        stats.zscore(part[:, : windows * WINDOW].reshape(-1, windows, WINDOW), axis=2)
        for part in (speech[None, BASELINE:], rebuilt)
    )
    scores = (true * found).mean(axis=2)
    levels = np.c_[scores.mean(axis=0), np.full((windows, 2), np.nan)]
    return Outcome(scores, levels, np.full(len(eeg), np.nan))


def _filtered(values: np.typing.NDArray[np.floating]) -> Floats:
    filtered = signal.sosfiltfilt(_BAND, values)
    return np.asarray(filtered / filtered[..., :BASELINE].std(axis=-1, keepdims=True))


def _rebuild(eeg: Floats, speech: Floats, reach_s: float, ridge: float) -> Floats:
    """Fit on the baseline of `eeg`, (people, samples, channels), and rebuild the rest."""
    people, by_time = len(eeg), eeg.transpose(1, 0, 2)
    model = ReceptiveField(-reach_s, 0, LOUDNESS_RATE_HZ, estimator=ridge * people * BASELINE)
    with use_log_level("error"):
        model.fit(by_time[:BASELINE], np.tile(speech[:BASELINE, None, None], (1, people, 1)))
        return np.asarray(model.predict(by_time[BASELINE:])[..., 0].T)
