"""Moves frames from Redis to storage. Only then is a bridge told that it may forget them."""

import math
import time
from bisect import bisect_left
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from operator import attrgetter
from uuid import UUID

from django.core.files.storage import default_storage
from django.db import connection, transaction
from django.db.models import Exists, Min, OuterRef, QuerySet
from django.utils import timezone

from devices.protocol import decode_samples
from participants import consent
from participants.models import Purpose
from participants.prepared import insert, prepared, update
from sessions import chunks, keys, right_of_way
from sessions.connections import run_all
from sessions.models import Chunk, Recording, Session
from sessions.streams import buffer, events
from sessions.streams.buffer import Entry
from sessions.streams.progress import Reach

STORE_EVERY_S = 10
# A file costs the same whatever its length, so a crowd gets fewer and longer ones.
CROWD, CROWD_STORE_EVERY_S = 200, 20
# A browser may report a tone this long after its samples came, and the window starts earlier.
KEEP_BEHIND_S = 12.0
_BEFORE_ONSET_S = 2.0
_LONGEST_HOLD_S = 660.0
_BACKLOG_HELD_S = 60.0
_FRAMES_PER_CHUNK = 600
_RECORDINGS_AT_ONCE = 50
_LONGEST_TURN_S = 15
_CHECKPOINT_EVERY_S = 5
_PROGRESS = ("stream", "next_frame", "stored_entry", "stored_at", "stored_until_s")


def recordings_of(session_id: UUID) -> list[Recording]:
    recordings = Recording.objects.filter(attendance__session=session_id)
    return list(recordings.select_related("attendance"))


def store_some(session: Session) -> None:
    """Called every second, this stores a part of the recordings, so the work comes evenly."""
    with buffer.turn(session.pk, "store", _LONGEST_TURN_S) as mine:
        if not (count := mine and right_of_way.turns(session.pk, "store")):
            return
        counter = keys.lock(session.pk, "store-turns")
        last, _, urgent = run_all(
            [
                ("INCRBY", counter, count),
                ("EXPIRE", counter, 60),
                ("SPOP", keys.urgent(session.pk), 10_000),
            ]
        )
        everyone = recording_ids(session.pk)
        every = CROWD_STORE_EVERY_S if len(everyone) > CROWD else STORE_EVERY_S
        urgent = {int(pk, 16) for pk in urgent}
        chosen = [pk for pk in everyone if (pk.int + last) % every < count or pk.int in urgent]
        _store(session, _with_attendances(chosen))
        if last % _CHECKPOINT_EVERY_S < count:
            _checkpoint()


def _checkpoint() -> None:
    """Copy SQLite's log into its database, which others need not wait for."""
    if connection.vendor == "sqlite" and not connection.in_atomic_block:
        with connection.cursor() as cursor:
            cursor.execute("PRAGMA wal_checkpoint(PASSIVE)")


@prepared
def recording_ids(session_id: UUID) -> QuerySet[Recording, UUID]:
    return Recording.objects.filter(attendance__session=session_id).values_list("pk", flat=True)


@prepared
def _with_attendances(recording_ids: Collection[UUID]) -> QuerySet[Recording]:
    return Recording.objects.filter(pk__in=recording_ids).select_related("attendance")


def store(session: Session) -> bool:
    """False if anything may be left, because another worker is storing too."""
    with buffer.turn(session.pk, "store", _LONGEST_TURN_S) as mine:
        if mine:
            events.collect(session)
            _store(session, recordings_of(session.pk))
        return mine and not buffer.unstored(recordings_of(session.pk), 1)


def store_one(session: Session, attendance_id: UUID) -> bool:
    """The same for one person."""
    own = Recording.objects.filter(attendance=attendance_id).select_related("attendance")
    with buffer.turn(session.pk, "store", _LONGEST_TURN_S) as mine:
        if mine:
            _store(session, list(own))
    return not buffer.unstored(list(own.all()), 1)


def _store(session: Session, recordings: list[Recording]) -> None:
    for start in range(0, len(recordings), _RECORDINGS_AT_ONCE):
        batch = behind = recordings[start : start + _RECORDINGS_AT_ONCE]
        while unstored := buffer.unstored(behind, _FRAMES_PER_CHUNK):
            # Events came in these frames, and must be safe before the frames are acknowledged.
            events.collect(session)
            moved = _keep(unstored)
            # The others were erased, or another worker got there first and acknowledges them.
            batch = [r for r in batch if r in moved or r not in unstored]
            behind = [r for r in moved if len(unstored[r]) == _FRAMES_PER_CHUNK]
        needed_s, reaches = _needed_from_s(batch), buffer.reaches([r.pk for r in batch])
        held_s = buffer.held_from_s(session)
        buffer.acknowledge(
            {r: _keep_from_s(reaches[r.pk], needed_s.get(r.pk), held_s) for r in batch}
        )


def _needed_from_s(recordings: list[Recording]) -> dict[UUID, float]:
    """Return the onset from which each recording's unscored events need their frames in Redis.

    A long backlog would fill Redis. It is scored from storage, for those whose EEG is kept there.
    """
    needed_s = dict(events.next_pending_s([r.pk for r in recordings]))
    oldest_s = time.time() - _BACKLOG_HELD_S
    if behind := {pk: s for pk, s in needed_s.items() if s < oldest_s}:
        files = Chunk.objects.filter(recording__in=behind, end_s__gt=min(behind.values()))
        for pk, from_s in files.values_list("recording").annotate(Min("start_s")):
            if from_s <= behind[pk] - _BEFORE_ONSET_S:
                needed_s[pk] = oldest_s
    return needed_s


def _keep_from_s(reach: Reach, first_pending_s: float | None, held_s: float) -> float:
    recent_s = reach.end_s - KEEP_BEHIND_S + (time.time() - reach.seen_s)
    recent_s = min(recent_s, max(held_s - _BEFORE_ONSET_S, recent_s - _LONGEST_HOLD_S))
    return recent_s if first_pending_s is None else min(recent_s, first_pending_s - _BEFORE_ONSET_S)


@contextmanager
def _synced_commit() -> Iterator[None]:
    """A transaction that outlives a power cut. A worker's other commits to SQLite need not."""
    with ExitStack() as after:
        if connection.vendor == "sqlite" and not connection.in_atomic_block:
            cursor = after.enter_context(connection.cursor())
            (usual,) = cursor.execute("PRAGMA synchronous").fetchone()
            after.callback(cursor.execute, f"PRAGMA synchronous={usual:d}")
            cursor.execute("PRAGMA synchronous=FULL")
        with transaction.atomic():
            yield


def _keep(unstored: dict[Recording, list[Entry]]) -> list[Recording]:
    """Write and sync the files, then their rows. Returns the recordings that moved on."""
    people = [recording.attendance.participant_id for recording in unstored]
    keeping, written, was_at = _keepers(people), [], {r.pk: r.stored_entry for r in unstored}
    has_files, refused_s = set(_with_files(was_at)), consent.raw_refused_until_s(keeping)
    for recording, entries in unstored.items():
        # After Redis is lost, a bridge may resend what was being stored at that moment.
        stream, last = recording.stream and recording.stream.hex, entries[-1]
        new = [e for e in entries if e.stream != stream or e.number >= recording.next_frame]
        encoded = [entry.samples for entry in new if entry.samples]
        frames = list(map(decode_samples, encoded))
        person, label = recording.attendance.participant_id, f"{entries[0].id}_{last.id}"
        first = bisect_left(frames, refused_s.get(person, -math.inf), key=attrgetter("start_s"))
        if frames[first:] and person in keeping:
            written.append(chunks.write(recording, label, frames[first:], encoded[first:]))
        if new:
            recording.stream, recording.next_frame = UUID(last.stream), last.number + 1
        recording.stored_entry, recording.stored_at = last.id, timezone.now()
        recording.stored_until_s = max([recording.stored_until_s, *(f.end_s for f in frames)])
    chunks.sync(written, is_new=lambda chunk: chunk.recording_id not in has_files)
    with _synced_commit():
        # Since they were read, someone may have been erased, or taken their consent back.
        unmoved = set(_locked(was_at)) & was_at.items()
        moved = [
            recording for recording in unstored if (recording.pk, was_at[recording.pk]) in unmoved
        ]
        update(moved, _PROGRESS)
        keeping = _keepers(people)
        moved_ids = {recording.pk for recording in moved}
        kept = [
            chunk
            for chunk in written
            if chunk.recording_id in moved_ids
            and chunk.recording.attendance.participant_id in keeping
        ]
        insert(Chunk, kept)
    if len(kept) < len(written):
        names = {chunk.name for chunk in written}
        for name in names - set(
            Chunk.objects.filter(name__in=names).values_list("name", flat=True)
        ):
            default_storage.delete(name)
    return moved


@prepared
def _locked(recording_ids: Collection[UUID]) -> QuerySet[Recording, tuple[UUID, str]]:
    found = Recording.objects.select_for_update(no_key=True).filter(pk__in=recording_ids)
    return found.order_by("pk").values_list("pk", "stored_entry")


def _keepers(participant_ids: Collection[UUID]) -> set[UUID]:
    return {
        pk for pk, own in consent.purposes_of(participant_ids).items() if Purpose.KEEP_RAW in own
    }


@prepared
def _with_files(recording_ids: Collection[UUID]) -> QuerySet[Recording, UUID]:
    has_file = Exists(Chunk.objects.filter(recording=OuterRef("pk")))
    return Recording.objects.filter(has_file, pk__in=recording_ids).values_list("pk", flat=True)
