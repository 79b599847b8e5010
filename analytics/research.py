"""The one way to individual data for analysts' pages, studies and exports.

It gives only the people who agree to research, and it writes each look to the audit log.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import timedelta
from uuid import UUID

import numpy as np
from django.db.models import QuerySet
from django.utils import timezone

from analytics.models import EpochFile
from analytics.science.shard.epoch import Epoch
from analytics.scores import epoch_files
from devices.blocks import Block
from devices.formats import FileEvent, FileRecording
from devices.formats.channels import eeg_rows
from devices.stretch import Grid
from participants import audit, consent
from participants.models import Action, AuditEntry, Participant, Purpose, User
from sessions.ingest import raw
from sessions.models import Attendance, Entrant, Recording, Round, Session

# Paging through one person's EEG is one look, not a hundred.
SAME_LOOK = timedelta(minutes=10)


def people(session: Session) -> QuerySet[Participant]:
    """Those of the session who agree to research, with or without a headset."""
    return consent.consenting(Purpose.RESEARCH).filter(attendances__session=session)


def attendances(session: Session) -> QuerySet[Attendance]:
    """The attendances of those who agree to research."""
    return session.attendances.filter(participant__in=consent.consenting(Purpose.RESEARCH))


def entrants(round_: Round) -> QuerySet[Entrant]:
    """Those who stayed in the round and agree to research."""
    agreed = attendances(round_.session)
    return round_.entrants.filter(is_in=True, attendance__in=agreed).order_by("pk")


def recordings(session: Session) -> QuerySet[Recording]:
    """The session's recordings of people who agree to research, in order of pseudonym."""
    found = Recording.objects.filter(
        attendance__session=session,
        attendance__participant__in=consent.consenting(Purpose.RESEARCH),
    )
    return found.select_related("attendance__participant").order_by(
        "attendance__participant__pseudonym", "stored_until_s"
    )


def with_raw_eeg(session: Session) -> QuerySet[Recording]:
    """Those of `recordings` whose raw EEG is kept.

    Consent is asked as well, since files outlast a withdrawal by a moment.
    """
    allowed = consent.consenting(Purpose.KEEP_RAW)
    kept = recordings(session).filter(attendance__participant__in=allowed)
    return kept.filter(chunks__isnull=False).distinct()


def events(recording: Recording) -> list[Epoch]:
    """Its stimuli in order of time. Nothing counts of a round that the person left."""
    stayed = Entrant.objects.filter(recording=recording, is_in=True).values_list("pk", flat=True)
    counted, stored = {None, *stayed}, epoch_files.of_recording(recording)
    return [e for e in stored if e.block != Block.CALIBRATE and e.entrant_id in counted]


def targets(session: Session, seats: dict[UUID, int]) -> np.ndarray:
    """Rows of seat, LLR and onset, for the usable targets. Newcomers are added to `seats`."""
    seat_of = {
        recording.pk: seats.setdefault(recording.attendance.participant_id, len(seats))
        for recording in recordings(session)
    }
    files = EpochFile.objects.filter(recording__in=seat_of, has_evidence=True)
    rows = [
        (seat_of[pk], epoch.llr, epoch.onset_s)
        for pk, epochs in epoch_files.read_each(files)
        for epoch in epochs
        if epoch.evidence is not None and epoch.is_usable
    ]
    return np.array(rows).reshape(-1, 3).T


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
    events: Sequence[Epoch]
    grid: Grid


def load(recording: Recording, blocks: Collection[str] | None = None) -> Whole | None:
    """All of one recording's raw EEG, with the events of `blocks`. None if none was kept."""
    if (grid := raw.stored_stretch(recording).whole()) is None:
        return None
    eeg = eeg_rows(recording.channels)
    eyes = [row for row in range(len(recording.channels)) if row not in eeg]
    samples = grid.samples_uv[eeg + eyes] if eyes else grid.samples_uv

    rows, placed = [], []
    for event in events(recording):
        is_wanted = not blocks or event.block in blocks
        if is_wanted and (sample := grid.sample_at(event.onset_s)) is not None:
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
    return Whole(whole, rows, grid)
