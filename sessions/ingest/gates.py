"""Shutting people out of the live path, and taking what it holds of them out of Redis."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from uuid import UUID

from django.conf import settings
from django.db import transaction
from django.db.models import F, QuerySet
from redis import RedisError

from sessions.ingest.records import Purge
from sessions.ingest.stream import Stream
from sessions.messaging import changes, keys
from sessions.messaging.connections import redis_client
from sessions.models import Attendance, Status
from sessions.rounds import transitions

# A shard, an attendance in it, and one of that attendance's recordings if it has any.
Place = tuple[Stream, UUID, UUID | None]


def close(participant_ids: Iterable[UUID]) -> None:
    """Make these people's bridges ask for admission again, before another frame is taken."""
    names, errors = [keys.gate(pk) for pk in participant_ids], []
    for url in settings.SHARD_REDIS_URLS if names else ():
        try:
            redis_client(url).delete(*names)
        except RedisError as error:  # A server that is down must not keep the others' gates open.
            errors.append(error)
    if errors:
        raise errors[0]


def stop_recording(attendance_ids: list[UUID], people: Collection[UUID], has_left: bool) -> None:
    """Every pause, leaving and move ends here."""
    stopped = {"recording_since_s": None, "block_started_s": None, "status": Status.AWAY}
    present = Attendance.objects.filter(pk__in=attendance_ids, has_left=False)
    present.update(has_left=has_left, stops=F("stops") + 1, **stopped)
    transitions.break_off(attendance_ids)
    changes.changed(attendance_ids)
    transaction.on_commit(lambda: close(people), robust=True)


def places(attendances: QuerySet[Attendance]) -> list[Place]:
    rows = attendances.values_list("session", "shard", "pk", "recordings")
    return [(Stream(session_id, shard), *own) for session_id, shard, *own in rows]  # type: ignore[misc]


def purge(found: Iterable[Place]) -> None:
    """Drop the EEG that is held of these people. Their shards empty their streams at once."""
    for stream, recording_ids in forget(found).items():
        if not stream.is_empty():
            stream.post(Purge([pk.bytes for pk in recording_ids]))


def forget(found: Iterable[Place]) -> dict[Stream, list[UUID]]:
    """Delete the keys that name these people. Return their recordings, by shard."""
    recordings: dict[Stream, list[UUID]] = defaultdict(list)
    names: dict[str, list[str]] = defaultdict(list)
    for stream, attendance_id, pk in found:
        recordings[stream] += [pk] if pk else []
        names[stream.url].append(keys.page_gate(attendance_id))
        names[settings.REDIS_URL].append(keys.tabs(attendance_id))
        if pk:
            names[stream.url] += [keys.stored(pk), keys.reaches(*stream)]
            names[settings.REDIS_URL] += [keys.latest_eeg(pk), keys.learning_block(pk)]
    for url, own in names.items():
        redis_client(url).delete(*own)
    return recordings
