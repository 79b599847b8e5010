"""Runs this worker's share of the shards. Starting one more worker is enough to spread them.

A worker takes a lease on each shard that it runs, up to an even share. If it dies, its leases
lapse, and the others take them.
"""

import gc
import logging
import math
import time
from collections.abc import Sequence
from uuid import uuid4

from django.db import connections

from analytics.live import fusing
from analytics.live.shard import LiveShard
from analytics.tones import share_track
from sessions.ingest.stream import Stream
from sessions.messaging import keys
from sessions.messaging.connections import pipeline, redis_client
from sessions.models import Attendance, Session

logger = logging.getLogger(__name__)

LEASE_S = 5
_LOOK_EVERY_S = 0.5
_RETRY_AFTER_S = 1.0
_OWNER_KEPT_S = 3600
# A worker that has been this busy for about `_AVERAGED_S` has no room for more people.
_FULL_LOAD, _AVERAGED_S = 0.85, 15.0

# Returns 0 if another worker has the lease, 1 if this one has had the shard all along, and else 2.
_CLAIM = f"""
if (redis.call('GET', KEYS[1]) or ARGV[1]) ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'EX', {LEASE_S})
return redis.call('SET', KEYS[2], ARGV[1], 'EX', {_OWNER_KEPT_S}, 'GET') == ARGV[1] and 1 or 2
"""
_RELEASE = "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end"


class ShardWorker:
    """`shards` has None for one that is leased and has yet to be loaded."""

    def __init__(self) -> None:
        self.shards: dict[Stream, LiveShard | None] = {}
        self._name = uuid4().hex
        self._retry_at: dict[Stream, float] = {}
        self._looked_at = time.monotonic() - _LOOK_EVERY_S
        self._busy_s = self._load = 0.0

    def advance(self) -> None:
        """Give each shard one turn. A shard that fails is loaded again a moment later."""
        began = time.monotonic()
        if began - self._looked_at >= _LOOK_EVERY_S:
            self._note_load(began - self._looked_at)
            self._looked_at = began
            self._share_out(busy_streams())
        has_loaded = False
        for stream, shard in list(self.shards.items()):
            # Loading takes a while, so the shards that run already get a turn in between.
            if shard is None and (has_loaded or began < self._retry_at.get(stream, 0)):
                continue
            has_loaded |= shard is None
            try:
                self._advance(stream, shard)
            except Session.DoesNotExist:
                self._release(stream)
            except Exception:
                logger.exception("Shard %d of session %s failed", stream.shard, stream.session_id)
                self.shards[stream], self._retry_at[stream] = None, began + _RETRY_AFTER_S
                connections.close_all()
        self._busy_s += time.monotonic() - began

    def stop(self) -> None:
        """Hand the shards over now, and not only when their leases lapse."""
        for stream in list(self.shards):
            self._release(stream)
        redis_client().zrem(keys.WORKERS, self._name)

    def _advance(self, stream: Stream, shard: LiveShard | None) -> None:
        if shard is None:
            share_track.warm_up()
            shard = self.shards[stream] = LiveShard(stream)
        if shard.advance():
            try:
                fusing.fuse(stream.session_id)
            except Exception:  # The shard is whole, and the next tick fuses again.
                logger.exception("Could not fuse session %s", stream.session_id)

    def _share_out(self, wanted: Sequence[Stream]) -> None:
        redis, now_s = redis_client(), time.time()
        counting = pipeline().zadd(keys.WORKERS, {self._name: now_s})
        if wanted:
            counting.set(keys.SHARDS_RUNNING, len(wanted), ex=LEASE_S)
        counting.zremrangebyscore(keys.WORKERS, 0, now_s - LEASE_S).zcard(keys.WORKERS)
        share = math.ceil(len(wanted) / counting.execute()[-1])
        kept = [stream for stream in self.shards if stream in wanted][:share]
        for stream in self.shards.keys() - set(kept):
            self._release(stream)
        for stream in [*kept, *(stream for stream in wanted if stream not in kept)]:
            if stream in kept or len(self.shards) < share:
                names = keys.lease(*stream), keys.last_owner(*stream)
                claim = redis.eval(_CLAIM, 2, *names, self._name)
                shard = self.shards.pop(stream, None)
                if claim:
                    self.shards[stream] = shard if claim == 1 else None

    def _release(self, stream: Stream) -> None:
        del self.shards[stream]
        self._retry_at.pop(stream, None)
        redis_client().eval(_RELEASE, 1, keys.lease(*stream), self._name)
        if not self.shards:
            gc.collect()

    def _note_load(self, elapsed_s: float) -> None:
        """Newcomers are turned away while this worker has no time to spare."""
        weight = 1 - math.exp(-elapsed_s / _AVERAGED_S)
        self._load += weight * (min(self._busy_s / max(elapsed_s, 1e-6), 1.0) - self._load)
        self._busy_s = 0.0
        if self._load > _FULL_LOAD:
            redis_client().set(keys.OVERLOADED, 1, ex=LEASE_S)


def busy_streams() -> list[Stream]:
    seats = Attendance.objects.filter(session__in=fusing.busy())
    found = seats.order_by("session", "shard").values_list("session", "shard").distinct()
    return list(map(Stream._make, found))
