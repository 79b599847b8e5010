"""Follows the speaker through a session's stored EEG, for an import or a reanalysis."""

from collections.abc import Callable, Collection, Container, Mapping, Sequence
from typing import Any
from uuid import UUID

import numpy as np

from analytics.science.speech.fusion import StepResult
from analytics.science.speech.messages import Settings
from analytics.science.speech.recordings import Following
from analytics.science.speech.steps import EegWindow, loudness_span
from analytics.speech import inputs, steps
from analytics.speech.guests import fuse_apart
from devices.stretch import Stretch
from sessions.access import guests_in
from sessions.ingest import raw
from sessions.models import Recording, Session

# EEG is read a minute at a time, so a long session takes no more memory than a short one.
_STEPS_AT_ONCE = 12


def follow(
    session: Session,
    recordings: Sequence[Recording],
    count: int,
    settings: Settings,
    progress: Callable[[float], None],
    rows: Mapping[Recording, list[int]] | None = None,
    heard: Mapping[UUID, Container[int]] | None = None,
) -> Following[UUID]:
    """Work out the first `count` steps as the live measure does. The keys are attendances.

    `rows` limits a recording to some of its channels, and `heard` limits a person to some steps.
    `progress` gets the part that is done, from 0 to 1.
    """
    loudness = inputs.speech_in(session, (0, loudness_span(count - 1)[1]))
    uncounted, guests = steps.uncounted(session), guests_in(session)
    following: Following[UUID] = Following(apart=uncounted)

    def fusing(*step: Any) -> StepResult[UUID]:
        return fuse_apart(uncounted, guests, *step)[0]

    for step in range(count):
        progress(step / count)
        if step % _STEPS_AT_ONCE == 0:
            span = (
                inputs.eeg_from_s(session, step),
                inputs.end_s(session, step + _STEPS_AT_ONCE - 1),
            )
            stretches = {recording: raw.stored_stretch(recording, span) for recording in recordings}
        absent = {pk for pk, own in (heard or {}).items() if step not in own}
        eeg = _windows(session, step, stretches, rows or {}, absent)
        following.run_step(step, eeg, loudness, settings, fusing)
    return following


def _windows(
    session: Session,
    step: int,
    stretches: Mapping[Recording, Stretch],
    rows: Mapping[Recording, list[int]],
    absent: Collection[UUID],
) -> dict[UUID, EegWindow]:
    """Return each person's EEG. Of two headsets, it is from the one that lasts longer."""
    found = {}
    for recording in sorted(stretches, key=lambda own: (own.attendance_id, own.stored_until_s)):
        if recording.attendance_id in absent:
            continue
        window = inputs.eeg_window(session, stretches[recording], step)
        if chosen := rows.get(recording):
            channels = tuple(window.channels[row] for row in chosen)
            window = EegWindow(channels, window.rate_hz, window.samples_uv[chosen])
        if not np.isnan(window.samples_uv).all():
            found[recording.attendance_id] = window
    return found
