"""Tells open pages to look at the database again. Otherwise they do so only now and then.

The news goes through Redis's publish and subscribe, with one subscription for each web process.
"""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import count
from uuid import UUID

import redis
from django.db import transaction
from redis.asyncio.client import PubSub

from sessions.messaging.connections import async_redis_client, redis_client

_CHANNEL = "cbci:changes"
_PING_EVERY_S = 5.0

# It gets the id of what has changed, and a number that no other news has had in this process.
Watcher = Callable[[UUID, int], None]


def changed(attendance_ids: Iterable[UUID]) -> None:
    """Call it after a change to what these people's pages show."""
    if news := b"".join(pk.bytes for pk in attendance_ids):
        transaction.on_commit(lambda: redis_client().publish(_CHANNEL, news), robust=True)


def access_changed(participant_id: UUID) -> None:
    """Call it after a change to someone's consent or sign-in. Their pages check both again."""
    changed([participant_id])


def session_changed(session_id: UUID) -> None:
    """Call it after a change to the session or to one of its rounds."""
    changed([session_id])


def programme_changed(event_id: UUID | None) -> None:
    """Call it after a change to a session, which may be one of an event's talks."""
    changed([event_id] if event_id else [])


class Subscription:
    """Passes the news on to a process's pages, until the connection to Redis is lost."""

    _current: "Subscription | None" = None
    _numbers = count()

    def __init__(self) -> None:
        self._watchers: dict[UUID, set[Watcher]] = defaultdict(set)
        self._begun = asyncio.Event()
        self._listening = asyncio.create_task(self._listen())

    @classmethod
    async def shared(cls) -> "Subscription":
        """Return the process's subscription, once it misses no news."""
        if cls._current is None or cls._current._listening.done():
            cls._current = cls()
        subscription = cls._current
        await subscription._begun.wait()
        subscription.check()
        return subscription

    def check(self) -> None:
        """Raise Redis's error if news may have been missed."""
        if self._listening.done():
            raise redis.ConnectionError("The subscription to changes was lost.")

    def watch(self, pk: UUID, watcher: Watcher) -> None:
        self._watchers[pk].add(watcher)

    def forget(self, pk: UUID, watcher: Watcher) -> None:
        self._watchers[pk].discard(watcher)
        if not self._watchers[pk]:
            del self._watchers[pk]

    async def _listen(self) -> None:
        try:
            with suppress(redis.RedisError):
                async with async_redis_client().pubsub() as news:
                    await news.subscribe(_CHANNEL)
                    await self._pass_on(news)
        finally:
            self._begun.set()

    async def _pass_on(self, news: PubSub) -> None:
        while True:
            message = await news.get_message(timeout=_PING_EVERY_S)
            if message is None:
                await news.ping()
            elif message["type"] == "subscribe":
                if self._begun.is_set():
                    return  # The client has connected again by itself, after a gap.
                self._begun.set()
            elif message["type"] == "message":
                data, number = message["data"], next(self._numbers)
                for pk in (UUID(bytes=data[at : at + 16]) for at in range(0, len(data), 16)):
                    for watcher in self._watchers.get(pk, ()):
                        watcher(pk, number)
