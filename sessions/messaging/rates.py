"""Counts requests in Redis, so that every web process shares one count."""

from sessions.messaging.connections import redis_client


def wait_s(key: str, most: int, window_s: int) -> int:
    """Count one request. Return how long its sender must wait, or 0 if it is within the limit."""
    counting = redis_client().pipeline()
    counting.set(key, 0, nx=True, ex=window_s)
    counting.incr(key)
    counting.ttl(key)
    _, count, left_s = counting.execute()
    return left_s + 1 if count > most else 0
