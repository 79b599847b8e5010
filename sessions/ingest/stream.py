"""A shard's stream in Redis. Sockets write to it through `writer`, and one worker reads it."""

import time
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self
from uuid import UUID

import msgpack
from django.conf import settings
from redis import Redis

from sessions.ingest import records
from sessions.ingest.records import Record
from sessions.messaging import keys
from sessions.messaging.connections import pipeline, redis_client
from sessions.models import Attendance

FIELD = "records"
# A stream that nobody writes to any more goes by itself after this long.
KEPT_S = 3600
# A shard takes a few more turns after its session has settled. What that deleted must stay away.
_POST_REACHES = """
if redis.call('EXISTS', KEYS[1]) == 1 then redis.call('SET', KEYS[2], ARGV[1], 'EX', 60) end
"""


class EntryId(NamedTuple):
    """A place in a stream. `ms` is the time on the clock of its Redis server."""

    ms: int = 0
    number: int = 0

    @classmethod
    def parse(cls, text: str | bytes) -> Self:
        ms, number = (text.decode() if isinstance(text, bytes) else text).split("-")
        return cls(int(ms), int(number))

    @property
    def following(self) -> "EntryId":
        return EntryId(self.ms, self.number + 1)

    def __str__(self) -> str:
        return f"{self.ms}-{self.number}"


class Stream(NamedTuple):
    """It names a shard, too."""

    session_id: UUID
    shard: int

    @classmethod
    def of(cls, attendance: Attendance) -> Self:
        return cls(attendance.session_id, attendance.shard)

    @property
    def key(self) -> str:
        return keys.stream(*self)

    @property
    def url(self) -> str:
        servers: list[str] = settings.SHARD_REDIS_URLS
        return servers[(self.session_id.int + self.shard) % len(servers)]

    @property
    def client(self) -> Redis:
        return redis_client(self.url)

    def post(self, *batch: Record) -> EntryId:
        """Add records that pass no gate."""
        adding = pipeline(self.url).xadd(self.key, {FIELD: records.pack(batch, time.time())})
        return EntryId.parse(adding.expire(self.key, KEPT_S).execute()[0])

    def read(self, after: EntryId, most: int) -> list[tuple[EntryId, bytes]]:
        entries: Any = self.client.xrange(self.key, str(after.following), count=most)
        return [(EntryId.parse(entry_id), own[FIELD.encode()]) for entry_id, own in entries]

    def is_empty(self) -> bool:
        return not self.client.xlen(self.key)

    def trim(self, first_kept: EntryId) -> None:
        self.client.xtrim(self.key, minid=str(first_kept), approximate=False)

    def acknowledge(self, stored: Iterable[tuple[UUID, UUID, int]]) -> None:
        """Tell the sockets. Each item is a recording, its stream, and how many frames are safe."""
        marking = self.client.pipeline(transaction=False)
        for recording_id, stream_id, frames in stored:
            # An erasure may have deleted the key, which must not come back.
            marking.set(keys.stored(recording_id), stored_mark(stream_id, frames), xx=True)
        marking.execute()

    def post_reaches(self, reaches: Mapping[bytes, tuple[float, float]]) -> None:
        self.client.eval(_POST_REACHES, 2, self.key, keys.reaches(*self), msgpack.packb(reaches))

    def reaches(self) -> dict[bytes, tuple[float, float]]:
        """For each recording, the time that its samples reach, and when the last of them came."""
        posted = self.client.get(keys.reaches(*self))
        return msgpack.unpackb(posted, use_list=False) if posted else {}

    def delete(self) -> None:
        self.client.delete(self.key, keys.reaches(*self))


def stored_mark(stream_id: UUID, frames: int) -> bytes:
    return stream_id.bytes + b"%d" % frames
