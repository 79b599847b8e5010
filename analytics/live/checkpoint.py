"""Stores what a shard holds of its people. Only then is a bridge told that it may forget it.

A recording's `shard_state`, version 1, is a msgpack array of that number, the id of the last marker
that the person was given, and the first eight fields of each event that is not scored yet.
"""

from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import fields
from functools import partial
from operator import attrgetter
from typing import NamedTuple
from uuid import UUID

import msgpack
from django.db import transaction
from django.utils import timezone

from analytics.live.member import Member, Place
from analytics.models import EpochFile
from analytics.science.shard.epoch import Epoch
from analytics.science.shard.person import Entry, Person
from analytics.science.shard.reception import Reception
from analytics.scores import epoch_files, keeping
from analytics.scores.keeping import Keeping
from devices.blocks import CALIBRATION, PRACTICE
from sessions import storage
from sessions.ingest import chunks, raw
from sessions.ingest.stream import EntryId
from sessions.models import Chunk, Recording

_FORMAT = 1
_EVENT = attrgetter(*(field.name for field in fields(Epoch)[:8]))
_CHECKPOINT = "stream", "next_frame", "stored_entry", "stored_until_s", "stored_at", "shard_state"


class FencedError(Exception):
    """Another worker has stored one of these people, so this one's memory is out of date."""


class _Written(NamedTuple):
    member: Member
    recording: Recording
    files: list[Chunk | EpochFile]


def restored(recording: Recording, place: Place) -> Member:
    """Return the member as they were at their last checkpoint."""
    person = Person(recording.montage, partial(raw.stored_frames, recording))
    stream = recording.stream.bytes if recording.stream else b""
    reach = recording.stored_until_s, recording.stored_at.timestamp()
    person.reception = Reception(stream, recording.next_frame, *reach)
    member = Member(recording, person, place, EntryId.parse(recording.stored_entry))
    if recording.shard_state:
        found, member.last_marker, events = msgpack.unpackb(recording.shard_state)
        if found != _FORMAT:
            raise ValueError(f"This version reads checkpoint format {_FORMAT}, not {found}.")
        for event in events:
            person.add_event(Epoch(*event))
    return member


def store(members: Sequence[Member], entry: EntryId) -> list[Member]:
    """Write and sync their files, and then their rows. Return those who are stored.

    They are up to date until this entry of the stream. Someone whose consent changes meanwhile is
    left for the next try, and someone who has been erased is left out.
    """
    people = {member.recording.attendance.participant_id for member in members}
    rules = keeping.of(people)
    written: list[_Written] = []
    kept: list[_Written] = []
    try:
        written += (_write(m, entry, rules[m.recording.attendance.participant_id]) for m in members)
        for own in written:
            storage.sync((f.name for f in own.files), are_first=own.member.recording.stream is None)
        kept = _commit(written, rules, people)
    finally:
        stored = {own.member for own in kept}
        for own in written:
            for file in () if own.member in stored else own.files:
                storage.discard(file.name)
    for member, recording, _ in kept:
        for name in _CHECKPOINT:
            setattr(member.recording, name, getattr(recording, name))
        member.stored_entry = max(entry, member.stored_entry)
        member.frames, member.person.scored = [], []
    return [own.member for own in kept]


def _write(member: Member, entry: EntryId, rule: Keeping) -> _Written:
    recording, person, reception = copy(member.recording), member.person, member.person.reception
    files: list[Chunk | EpochFile] = []
    if frames := [frame for frame in member.frames if frame.start_s >= rule.raw_from_s]:
        files.append(chunks.write(recording, frames))
    if person.scored:
        epochs = rule.kept(person.scored, partial(_is_needed_for_fit, person))
        files.append(epoch_files.write(recording, epochs))
    recording.stream = UUID(bytes=reception.stream) if reception.stream else None
    recording.next_frame, recording.stored_entry = (
        reception.next_frame,
        str(max(entry, member.stored_entry)),
    )
    recording.stored_until_s = max(recording.stored_until_s, reception.end_s)
    recording.stored_at = timezone.now()
    state = _FORMAT, member.last_marker, list(map(_EVENT, person.pending))
    recording.shard_state = msgpack.packb(state)
    return _Written(member, recording, files)


def _is_needed_for_fit(person: Person, epoch: Epoch) -> bool:
    is_fitting = person.seat.entries.get(epoch.entrant_id, Entry()).is_fitting
    return epoch.block in CALIBRATION or (epoch.block in PRACTICE and is_fitting)


@transaction.atomic
def _commit(
    written: Sequence[_Written], rules: dict[UUID, Keeping], people: Collection[UUID]
) -> list[_Written]:
    rows = Recording.objects.filter(pk__in=[own.recording.pk for own in written]).order_by("pk")
    stored_at = dict(rows.select_for_update(no_key=True).values_list("pk", "stored_at"))
    present = [own for own in written if own.recording.pk in stored_at]
    if any(stored_at[own.recording.pk] != own.member.recording.stored_at for own in present):
        raise FencedError
    changed = {pk for pk, rule in keeping.of(people).items() if rule != rules[pk]}
    kept = [own for own in present if own.recording.attendance.participant_id not in changed]
    # These rows exist and are locked, so this updates them, and much faster than `bulk_update`.
    Recording.objects.bulk_create(
        [own.recording for own in kept],
        update_conflicts=True,
        unique_fields=["id"],
        update_fields=_CHECKPOINT,
    )
    files = [file for own in kept for file in own.files]
    Chunk.objects.bulk_create(file for file in files if isinstance(file, Chunk))
    EpochFile.objects.bulk_create(file for file in files if isinstance(file, EpochFile))
    return kept
