"""Tells a participant's socket when its sign-in has lapsed, which nothing else announces.

One look serves all of a process's sockets. A query for each would cost a crowd a fifth of a core.
"""

import asyncio
from collections.abc import Mapping
from uuid import UUID

from django.conf import settings

from participants.access import participants_signed_in
from sessions.messaging.sockets import is_running, with_database

LOOK_EVERY_S = 30.0

_waiting: dict[asyncio.Future[None], tuple[str, UUID]] = {}
_looking: asyncio.Task[None] | None = None


async def lapse(cookies: Mapping[str, str], participant_id: UUID) -> None:
    """Return once this browser may no longer be signed in as that participant."""
    global _looking
    has_lapsed = asyncio.get_running_loop().create_future()
    _waiting[has_lapsed] = cookies.get(settings.SESSION_COOKIE_NAME, ""), participant_id
    if not is_running(_looking):
        _looking = asyncio.create_task(_keep_looking())
    try:
        await has_lapsed
    finally:
        del _waiting[has_lapsed]


async def _keep_looking() -> None:
    while _waiting:
        await asyncio.sleep(LOOK_EVERY_S)
        asked, found = dict(_waiting), {}
        try:
            found = await with_database(participants_signed_in)({key for key, _ in asked.values()})
        finally:  # If the database fails, every socket has to look for itself.
            for has_lapsed, (key, participant_id) in asked.items():
                if found.get(key) != participant_id and not has_lapsed.done():
                    has_lapsed.set_result(None)
