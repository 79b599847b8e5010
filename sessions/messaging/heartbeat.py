"""Proof that scheduled work reaches a worker."""

from sessions.messaging.connections import redis_client

_KEY = "cbci:heartbeat"
_LASTS_S = 5


def beat() -> None:
    redis_client().set(_KEY, 1, ex=_LASTS_S)


def is_recent() -> bool:
    return bool(redis_client().exists(_KEY))
