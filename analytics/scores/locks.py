"""Lets one worker at a time do a job for a session."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from uuid import UUID

from redis.exceptions import LockError

from sessions.messaging import keys
from sessions.messaging.connections import redis_client


@contextmanager
def attempt(session_id: UUID, job: str, longest_s: float) -> Iterator[bool]:
    """Give whether this worker got the lock. A dead worker's lock lapses by itself."""
    lock = redis_client().lock(keys.lock(session_id, job), timeout=longest_s)
    is_mine = bool(lock.acquire(blocking=False))
    try:
        yield is_mine
    finally:
        if is_mine:
            with suppress(LockError):
                lock.release()


def is_first_in(session_id: UUID, job: str, period_s: int) -> bool:
    """Return True at most once in each period."""
    return bool(redis_client().set(keys.lock(session_id, job), 1, nx=True, ex=period_s))
