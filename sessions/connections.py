"""Redis clients: one for blocking code, and one for the web process's event loop."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import hiredis
import redis
import redis.asyncio
from django.conf import settings


@cache
def blocking() -> redis.Redis:
    return redis.Redis.from_url(settings.REDIS_URL, socket_timeout=10, socket_connect_timeout=2)


@cache
def awaitable() -> redis.asyncio.Redis:
    # The default pool raises once it is used up; this one makes the caller wait.
    pool = redis.asyncio.BlockingConnectionPool.from_url(settings.REDIS_URL, max_connections=32)
    return redis.asyncio.Redis(connection_pool=pool)


def run_all(commands: Sequence[tuple[Any, ...]]) -> list[Any]:
    """Send commands together, and give Redis's replies as they come, in lists and bytes.

    For one command a person, a redis-py pipeline spends several times as long on bookkeeping.
    """
    if not commands:
        return []
    pool = blocking().connection_pool
    connection = pool.get_connection()
    try:
        connection.send_packed_command([b"".join(map(hiredis.pack_command, commands))])
        return [connection.read_response() for _ in commands]
    except BaseException:
        connection.disconnect()  # Its unread replies would be taken for the next command's.
        raise
    finally:
        pool.release(connection)


async def run_one(*command: Any) -> Any:
    """Do the same for one command on the event loop. It is never sent twice."""
    pool = awaitable().connection_pool
    connection = await pool.get_connection()
    try:
        await connection.send_packed_command([hiredis.pack_command(command)])
        return await connection.read_response()  # It disconnects by itself if it is interrupted.
    finally:
        await pool.release(connection)
