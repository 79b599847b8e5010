"""Redis clients: one kind for blocking code, and one for the web process's event loop."""

from functools import cache
from typing import Any

import redis
import redis.asyncio
from django.conf import settings


def redis_client(url: str | None = None) -> redis.Redis:
    """Return the client of this server, or else of the main one."""
    return _blocking(url or settings.REDIS_URL)


def async_redis_client(url: str | None = None) -> redis.asyncio.Redis:
    return _awaitable(url or settings.REDIS_URL)


def pipeline(url: str | None = None) -> Any:
    """Return a transaction whose commands can be chained, which redis-py's types do not allow."""
    return redis_client(url).pipeline()


@cache
def _blocking(url: str) -> redis.Redis:
    return redis.Redis.from_url(url, socket_timeout=10, socket_connect_timeout=2)


@cache
def _awaitable(url: str) -> redis.asyncio.Redis:
    # The default pool raises once it is used up; this one makes the caller wait.
    pool = redis.asyncio.BlockingConnectionPool.from_url(url, max_connections=32)
    return redis.asyncio.Redis(connection_pool=pool)
