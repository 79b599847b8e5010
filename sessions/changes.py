"""Tells open pages to look at the database again. Otherwise they do so only now and then."""

from collections.abc import Iterable
from uuid import UUID, uuid4

from django.db import transaction

from sessions.connections import awaitable, blocking

# Pages read it every second. It is short so that no key outlives an erasure for long.
_KEPT_S = 5

Version = bytes | str | None


def changed(attendance_ids: Iterable[UUID]) -> None:
    """Call it after a change to what these people's pages show, or to their access."""
    _bump(list(attendance_ids))


def session_changed(session_id: UUID) -> None:
    """Call it after a change to the session or to one of its rounds."""
    _bump([session_id])


async def versions(attendance_id: UUID, session_id: UUID) -> tuple[Version, Version]:
    own, shared = await awaitable().mget(_key(attendance_id), _key(session_id))
    return own, shared


def _bump(ids: list[UUID]) -> None:
    def bump() -> None:
        pipeline = blocking().pipeline(transaction=False)
        for pk in ids:
            pipeline.set(_key(pk), uuid4().hex, ex=_KEPT_S)
        pipeline.execute()

    if ids:
        transaction.on_commit(bump, robust=True)


def _key(pk: UUID) -> str:
    return f"cbci:version:{pk}"
