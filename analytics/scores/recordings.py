"""Recordings, ready for use. A pass reads only what never changes, so a process reads it once."""

from collections.abc import Collection
from uuid import UUID

from django.db.models import QuerySet

from participants.prepared import prepared
from sessions.models import Recording

_MOST_CACHED = 8192

_cache: dict[UUID, Recording] = {}


def by_id(recording_ids: Collection[UUID]) -> dict[UUID, Recording]:
    """Return these recordings with their attendances. An erased one may still be among them."""
    if len(_cache) > _MOST_CACHED:
        _cache.clear()
    if missing := [pk for pk in recording_ids if pk not in _cache]:
        _cache.update((recording.pk, recording) for recording in _read(missing))
    return {pk: recording for pk in recording_ids if (recording := _cache.get(pk))}


@prepared
def _read(recording_ids: Collection[UUID]) -> QuerySet[Recording]:
    return Recording.objects.filter(pk__in=recording_ids).select_related("attendance")
