"""Plays the audience of every open rehearsal, and stops when there is none.

It only makes their EEG and their answers. The workers score a rehearsal as they do any session.
"""

import asyncio
import logging
import os
from collections import Counter
from uuid import UUID

from cbci_web.audiences import rehearsal
from sessions import lifecycle
from sessions.messaging.sockets import with_database
from sessions.models import Session
from sessions.planning import rehearsals

logger = logging.getLogger(__name__)

MOST_FAILURES = 3
_LOOK_EVERY_S = 1.0
_MISSED_AFTER_S = 10


class Runner:
    """One runs at a time. It keeps nothing that matters, so another can take over if it dies."""

    def __init__(self, name: str) -> None:
        self._name, self._parent = name, os.getppid()
        self._playing: dict[UUID, asyncio.Task[None]] = {}
        self._failures: Counter[UUID] = Counter()

    async def run(self) -> None:
        while sessions := await with_database(self._to_play)():
            await self._follow({session.pk: session for session in sessions})
            await asyncio.sleep(_LOOK_EVERY_S)
        await self._follow({})
        await with_database(rehearsals.release_runner)(self._name)

    def _to_play(self) -> list[Session]:
        """Return nothing if the worker that started this has gone, or another runner has come."""
        if os.getppid() != self._parent or not rehearsals.hold_runner(self._name, _MISSED_AFTER_S):
            return []
        rehearsals.end_overdue()
        return list(rehearsals.open_ones())

    async def _follow(self, wanted: dict[UUID, Session]) -> None:
        """Play these rehearsals and no others. One that keeps failing is ended."""
        for pk, task in list(self._playing.items()):
            if task.done() and pk in wanted:
                logger.error("A rehearsal's audience failed", exc_info=task.exception())
                self._failures[pk] += 1
            if task.done() or pk not in wanted:
                self._playing.pop(pk).cancel()
                await asyncio.gather(task, return_exceptions=True)
        for pk in wanted.keys() - self._playing.keys():
            if self._failures[pk] < MOST_FAILURES:
                self._playing[pk] = asyncio.create_task(rehearsal.play(wanted[pk]))
            else:
                await with_database(lifecycle.end)(wanted[pk])
