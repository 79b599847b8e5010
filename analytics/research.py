"""The one way into individual data for analyses and exports. It admits only those who agreed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise

import numpy as np
from django.db.models import Q, QuerySet
from django.utils import timezone

from devices.formats import FileEvent, FileRecording
from devices.formats.channels import eeg_rows
from devices.protocol import MICROVOLTS_PER, SampleFrame
from participants import audit, consent
from participants.models import Action, AuditEntry, Participant, Purpose, User
from sessions import raw
from sessions.models import Block, Event, Recording, Session

# A longer silence between segments is shortened to this, which no epoch reaches across.
_LONGEST_GAP_S = 10.0
# Paging through one person's EEG is one look, not a hundred.
SAME_LOOK = timedelta(minutes=10)


def people(session: Session) -> QuerySet[Participant]:
    """Those of the session who agree to research, with or without a headset."""
    return consent.consenting(Purpose.RESEARCH).filter(attendances__session=session)


def recordings(session: Session) -> QuerySet[Recording]:
    """The session's recordings of people who agree to research, in order of pseudonym."""
    found = Recording.objects.filter(
        attendance__session=session,
        attendance__participant__in=consent.consenting(Purpose.RESEARCH),
    )
    return found.select_related("attendance__participant").order_by(
        "attendance__participant__pseudonym", "stored_until_s"
    )


def events(recording: Recording) -> QuerySet[Event]:
    """Its stimuli in order of time. Nothing counts of a round that the person left."""
    stimuli = recording.events.exclude(block=Block.CALIBRATE)
    return stimuli.filter(Q(entrant=None) | Q(entrant__is_in=True)).order_by("onset_s")


def record_look(
    user: User, session: Session, what: str, participant: Participant | None = None
) -> None:
    """Write a look at individual data to the audit log."""
    action, detail = Action.VIEWED_INDIVIDUAL, f"{what}, session {session.pk}"
    recent = AuditEntry.objects.filter(
        action=action,
        actor=user.email,
        detail=detail,
        subject__participant=participant,
        at__gt=timezone.now() - SAME_LOOK,
    )
    if not recent.exists():
        audit.record(
            action, actor=user, participant=participant, cohort=session.cohort, detail=detail
        )


@dataclass(frozen=True)
class Whole:
    """A recording on one regular grid. `events[i]` is the row behind `eeg.events[i]`."""

    eeg: FileRecording
    events: Sequence[Event]


def load(recording: Recording, blocks: Collection[str] | None = None) -> Whole | None:
    """All of one recording's raw EEG, with the events of `blocks`. None if none was kept."""
    frames = list(raw.stored_frames(recording))
    if not frames:
        return None
    firsts = _positions(frames)
    length = max(first + len(frame.samples) for first, frame in zip(firsts, frames, strict=True))
    eeg = eeg_rows(recording.channels)
    eyes = [row for row in range(len(recording.channels)) if row not in eeg]
    samples = np.full((len(recording.channels), length), np.nan, dtype=np.float32)
    for first, frame in zip(firsts, frames, strict=True):
        samples[:, first : first + len(frame.samples)] = frame.samples.T[eeg + eyes]
    samples *= MICROVOLTS_PER[recording.unit]

    found = events(recording)
    starts_s = np.array([frame.start_s - frame.period_s / 2 for frame in frames])
    rows, placed = [], []
    for event in found.filter(block__in=blocks) if blocks else found:
        i = int(np.searchsorted(starts_s, event.onset_s, side="right")) - 1
        sample = firsts[i] + round((event.onset_s - frames[i].start_s) / frames[i].period_s)
        if i >= 0 and sample < (firsts[i + 1] + 1 if i + 1 < len(frames) else length):
            rows.append(event)
            placed.append(FileEvent(sample, event.code))
    whole = FileRecording(
        name=recording.attendance.participant.pseudonym,
        rate_hz=recording.rate_hz,
        channels=tuple(recording.channels[row] for row in eeg),
        samples_uv=samples[: len(eeg)],
        events=tuple(placed),
        eog_uv=samples[len(eeg) :] if eyes else None,
        eog_channels=tuple(recording.channels[row] for row in eyes),
    )
    return Whole(whole, rows)


def _positions(frames: Sequence[SampleFrame]) -> list[int]:
    """Where each frame begins: by its counter within a segment, and by its time across them."""
    firsts = [0]
    for before, frame in pairwise(frames):
        step = frame.first_sample - before.first_sample
        if not raw.same_segment(before, frame):
            step = round((frame.start_s - before.start_s) / frame.period_s)
        longest = len(before.samples) + round(_LONGEST_GAP_S / frame.period_s)
        firsts.append(firsts[-1] + min(max(step, len(before.samples)), longest))
    return firsts
