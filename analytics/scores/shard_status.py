"""How far each shard of a session has come. Fusing waits on these, and never on people."""

import math
import time
from typing import Any, NamedTuple
from uuid import UUID

import msgpack

from sessions.ingest.stream import Stream
from sessions.messaging import keys
from sessions.messaging.connections import pipeline, redis_client
from sessions.models import Session

_KEPT_S = 60
# A shard that has said nothing for this long has lost its worker.
_SILENT_AFTER_S = 5.0


class ShardStatus(NamedTuple):
    """The shard has taken in all that was sent before `read_until_s`.

    Everyone who is ready has delivered the probes up to `ready_until`, apart from `newcomers`, who
    have yet to hear a target. `listening_until` is the same for everyone who listens, with or
    without a signal. Both are infinite if there is nobody to wait for.

    `unstored_stimuli` has pairs of an entrant and the first of their stimuli that is not stored.
    The last two say how far the shard is with a session that has ended.
    """

    read_until_s: float = 0.0
    ready_until: float = -1
    listening_until: float = -1
    newcomers: int = 0
    people_behind: int = 0
    has_open_pages: bool = False
    unstored_probe: int | None = None
    unstored_stimuli: tuple[tuple[int, int], ...] = ()
    is_all_scored: bool = False
    is_finished: bool = False

    @property
    def is_silent(self) -> bool:
        return time.time() - self.read_until_s > _SILENT_AFTER_S


def post(stream: Stream, status: ShardStatus) -> list[ShardStatus]:
    """Return those of all the session's shards that have posted one."""
    key, posting = keys.statuses(stream.session_id), pipeline()
    posting.hset(key, str(stream.shard), msgpack.packb(tuple(status))).expire(key, _KEPT_S)
    return list(map(_unpack, posting.hvals(key).execute()[-1]))


def streams_of(session_id: UUID) -> list[Stream]:
    seats = Session(pk=session_id).attendances.order_by("shard")
    return [Stream(session_id, own) for own in seats.values_list("shard", flat=True).distinct()]


def read(session_id: UUID) -> list[ShardStatus]:
    """Return one for each of the session's shards. One that has said nothing has done nothing."""
    posted: Any = redis_client().hgetall(keys.statuses(session_id))
    found = (posted.get(b"%d" % stream.shard) for stream in streams_of(session_id))
    return [_unpack(data) if data else ShardStatus() for data in found]


def lowest(watermarks: list[float]) -> float:
    """Return the last probe that all have delivered, or -1 if nobody is waited for."""
    last = min(watermarks, default=math.inf)
    return -1 if last == math.inf else last


def _unpack(data: bytes) -> ShardStatus:
    return ShardStatus(*msgpack.unpackb(data, use_list=False))
