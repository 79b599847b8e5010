"""What a step of a session is made from: its loudness, and each person's EEG.

Steps count from the session's start, moved to the nearest value of loudness.
"""

from collections.abc import Iterator

import numpy as np

from analytics.science.speech.steps import EEG_WINDOW_S, STEP_S, EegWindow, eeg_span
from devices.stretch import Span, Stretch
from sessions.models import Session
from sessions.speech import loudness


def origin_s(session: Session) -> float:
    """Return the Unix time at which step 0 begins."""
    return loudness.number_at(session.started_s or 0) / loudness.RATE_HZ


def end_s(session: Session, step: int) -> float:
    """Return the Unix time at which a step ends."""
    return origin_s(session) + (step + 1) * STEP_S


def eeg_from_s(session: Session, step: int) -> float:
    """Return the Unix time of the first EEG that a step needs."""
    return end_s(session, step) - EEG_WINDOW_S


def speech_in(session: Session, span: tuple[int, int]) -> loudness.Series:
    """Return each source's loudness that counts as the talk. `span` counts from the start.

    It is NaN in a mute or a pause, where none is stored. It is also NaN during rounds and attention
    checks, when the audience was asked to turn to something else.
    """
    first = loudness.number_at(session.started_s or 0) + span[0]
    sources = loudness.read(session.pk, first, count := span[1] - span[0])
    times_s = (first + np.arange(count)) / loudness.RATE_HZ
    for from_s, to_s in _interruptions(session):
        for values in sources.values():
            values[slice(*np.searchsorted(times_s, [from_s, to_s]))] = np.nan
    return sources


def _interruptions(session: Session) -> Iterator[Span]:
    yield from session.checks.values_list("cue_s", "end_s")
    for started_s, ended_s in session.rounds.values_list("started_s", "ended_s"):
        if started_s is not None:
            yield started_s, ended_s or np.inf


def eeg_window(session: Session, stretch: Stretch, step: int) -> EegWindow:
    """Cut a step's EEG out of some of a recording's frames."""
    channels, rate_hz, _ = stretch.montage
    first, stop = eeg_span(step, rate_hz)
    # It is placed by its middle, so that a headset's drift from its nominal rate matters least.
    middle = (first + stop) // 2
    middle_s = origin_s(session) + middle / rate_hz
    samples_uv = stretch.window(middle_s, middle - first, stop - middle)
    return EegWindow(channels, rate_hz, samples_uv)
