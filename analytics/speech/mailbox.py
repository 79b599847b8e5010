"""Where a session's shards and its fusing leave their messages for a step of speech.

Each shard posts what its people have pooled. Fusing posts the loudness once the step is due, each
shard answers with its evidence, and fusing replaces it all by each shard's feedback. Everyone posts
whatever is missing, so a loss of Redis only delays a step.
"""

from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import Any, NamedTuple
from uuid import UUID

import msgpack
import numpy as np

from analytics.science.speech.decoder import Pool
from analytics.science.speech.latecomers import Peers
from analytics.science.speech.messages import Evidence, Feedback, Report, Standing
from analytics.science.speech.shard_step import Circle, Pooled
from sessions.messaging import keys
from sessions.messaging.connections import pipeline, redis_client

_KEPT_S = 30
_UUID, _ARRAY = 0, 1


class Kind(StrEnum):
    POOLED = "pooled"
    LOUDNESS = "loudness"
    EVIDENCE = "evidence"
    FEEDBACK = "feedback"


class Mailbox(NamedTuple):
    """A message is named by its kind and its shard. The loudness has shard 0."""

    session_id: UUID
    step: int

    @property
    def _key(self) -> str:
        return keys.speech_step(*self)

    def contents(self) -> set[tuple[str, int]]:
        names: Any = redis_client().hkeys(self._key)
        return {(kind, int(shard)) for kind, shard in (name.decode().split() for name in names)}

    def post(self, kind: Kind, messages: Mapping[int, object], clears: bool = False) -> None:
        posting = pipeline().delete(self._key) if clears else pipeline()
        for shard, message in messages.items():
            posting.hset(self._key, f"{kind} {shard}", msgpack.packb(message, default=_packed))
        posting.expire(self._key, _KEPT_S).execute()

    def remove(self, kind: Kind, shard: int) -> None:
        redis_client().hdel(self._key, f"{kind} {shard}")

    def clear(self) -> None:
        redis_client().delete(self._key)

    def loudness(self) -> Any:
        """Return the step's `Sound`, or None while the step is not due."""
        return next(iter(self._read(Kind.LOUDNESS, [0]).values()), None)

    def pooled(self, shards: Iterable[int]) -> dict[int, dict[Circle, Pooled]]:
        return {
            shard: {key: Pooled(Pool(*pool), Peers(*peers)) for key, (pool, peers) in own.items()}
            for shard, own in self._read(Kind.POOLED, shards).items()
        }

    def evidence(self, shards: Iterable[int]) -> dict[int, Evidence[UUID]]:
        return {
            shard: Evidence(
                {pk: Standing(*own) for pk, own in standings.items()},
                {pk: Report(*own) for pk, own in reports.items()},
            )
            for shard, (standings, reports) in self._read(Kind.EVIDENCE, shards).items()
        }

    def feedback(self, shard: int) -> Feedback[UUID] | None:
        return next(map(Feedback._make, self._read(Kind.FEEDBACK, [shard]).values()), None)

    def _read(self, kind: Kind, shards: Iterable[int]) -> dict[int, Any]:
        names = {shard: f"{kind} {shard}" for shard in shards}
        found: Any = redis_client().hmget(self._key, list(names.values())) if names else []
        return {
            shard: msgpack.unpackb(data, ext_hook=_unpacked, use_list=False, strict_map_key=False)
            for shard, data in zip(names, found, strict=True)
            if data
        }


def _packed(value: UUID | np.ndarray) -> msgpack.ExtType:
    if isinstance(value, UUID):
        return msgpack.ExtType(_UUID, value.bytes)
    return msgpack.ExtType(_ARRAY, msgpack.packb((value.dtype.str, value.shape, value.tobytes())))


def _unpacked(code: int, data: bytes) -> UUID | np.ndarray:
    if code == _UUID:
        return UUID(bytes=data)
    dtype, shape, values = msgpack.unpackb(data)
    return np.frombuffer(values, dtype).reshape(shape)
