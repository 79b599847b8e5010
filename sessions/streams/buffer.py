"""The workers' side of the Redis buffer: frames are read, stored and trimmed."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from django.db.models import QuerySet
from redis.exceptions import LockError

from devices.protocol import MAX_FRAME_S, SampleFrame, decode_samples
from participants.prepared import prepared
from sessions import keys
from sessions.connections import blocking, run_all
from sessions.models import Recording, Session
from sessions.streams.progress import Reach

# An epoch is complete once samples reach this far past its onset.
EPOCH_ENDS_S = 0.9
_HOLD_KEPT_S = 60

Span = tuple[float, float]


class Entry(NamedTuple):
    """A frame as Redis holds it. `samples` is empty for a frame with none to keep."""

    id: str
    stream: str
    number: int
    samples: bytes


def heard_from(recording_ids: Sequence[UUID]) -> dict[UUID, Reach]:
    """For those of the recordings that have sent samples since Redis started."""
    if not recording_ids:
        return {}
    (found,) = run_all([("MGET", *map(keys.progress, recording_ids))])
    return {
        pk: reach
        for pk, progress in zip(recording_ids, found, strict=True)
        if progress and (reach := Reach.from_bytes(progress)).seen_s
    }


def reaches(recording_ids: Sequence[UUID]) -> dict[UUID, Reach]:
    """For each recording. Where Redis does not know, the answer is how far storing has come."""
    found = heard_from(recording_ids)
    if len(found) < len(recording_ids):
        unheard = {pk: Reach(0, 0, level=0) for pk in recording_ids if pk not in found}
        found |= unheard  # One that has just been erased has no row either.
        found |= {pk: Reach(s, at.timestamp(), level=0) for pk, s, at in _stored(unheard)}
    return found


@prepared
def _stored(recording_ids: Collection[UUID]) -> QuerySet[Recording, tuple[UUID, float, datetime]]:
    found = Recording.objects.filter(pk__in=recording_ids)
    return found.values_list("pk", "stored_until_s", "stored_at")


def read(spans: Iterable[tuple[UUID, Span]]) -> list[list[SampleFrame]]:
    """For each recording, the buffered frames that may overlap its span."""
    asked = [
        ("XRANGE", keys.frames(pk), _entry_ms(from_s - 0.1), _entry_ms(to_s + MAX_FRAME_S + 0.1))
        for pk, (from_s, to_s) in spans
    ]
    return [
        [decode_samples(fields[-1]) for _, fields in entries if fields[-1]]
        for entries in run_all(asked)
    ]


def unstored(recordings: Sequence[Recording], most_each: int) -> dict[Recording, list[Entry]]:
    """The oldest frames that are not yet stored, for the recordings that have any."""
    asked = [
        ("XRANGE", keys.frames(r.pk), f"({r.stored_entry}", "+", "COUNT", most_each)
        for r in recordings
    ]
    return {
        recording: [
            Entry(entry_id.decode(), stream.decode(), int(number), samples)
            for entry_id, (_, stream, _, number, _, samples) in entries
        ]
        for recording, entries in zip(recordings, run_all(asked), strict=True)
        if entries
    }


def stored_mark(stream: UUID, frames: int) -> str:
    return f"{stream.hex}:{frames}"


def acknowledge(keep_from_s: Mapping[Recording, float]) -> None:
    """Let bridges know how far storing has come, and drop what nothing needs any more."""
    commands: list[tuple[object, ...]] = []
    for recording, from_s in keep_from_s.items():
        if recording.stream:
            # An erasure may have deleted the key, which must not come back.
            mark = stored_mark(recording.stream, recording.next_frame)
            commands.append(("SET", keys.stored(recording.pk), mark, "XX"))
        stored_ms, stored_number = map(int, recording.stored_entry.split("-"))
        first = min((stored_ms, stored_number + 1), (_entry_ms(from_s), 0))
        commands.append(("XTRIM", keys.frames(recording.pk), "MINID", "{}-{}".format(*first)))
    run_all(commands)


def hold(session_id: UUID, from_s: float) -> None:
    """Keep the session's frames from this time on, for a measure that has yet to score them."""
    blocking().set(keys.held_from(session_id), from_s, ex=_HOLD_KEPT_S)


def held_from_s(session: Session) -> float:
    """Return the time from which frames must stay, whatever events are pending.

    A speech session that has not said how far it has come may need everything since its start.
    """
    if not session.follows_speech or session.started_s is None:
        return math.inf
    return float(blocking().get(keys.held_from(session.pk)) or session.started_s)


def _entry_ms(time_s: float) -> int:
    return max(0, int(time_s * 1000))


def forget(recording_ids: Iterable[UUID], attendance_ids: Iterable[UUID] = ()) -> None:
    names = [name for pk in recording_ids for name in keys.of_recording(pk)]
    if names := names + [name(pk) for pk in attendance_ids for name in (keys.page, keys.tabs)]:
        blocking().delete(*names)


def close_gates(participant_ids: Iterable[UUID]) -> None:
    """Make these people's bridges ask for admission again, before another frame is taken."""
    if names := [keys.gate(pk) for pk in participant_ids]:
        blocking().delete(*names)


@contextmanager
def turn(session_id: UUID, job: str, longest_s: float) -> Iterator[bool]:
    """Whether this worker is the one to do `job` now. A dead worker's turn lapses by itself."""
    lock = blocking().lock(keys.lock(session_id, job), timeout=longest_s)
    mine = bool(lock.acquire(blocking=False))
    try:
        yield mine
    finally:
        if mine:
            with suppress(LockError):
                lock.release()
