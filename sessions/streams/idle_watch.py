"""Tells a socket when it has been idle for a while.

One task looks at all of a process's sockets. A timer for each would go off every second, only to
find that a frame has just come.
"""

import asyncio
import time

# Longer than a headset’s frames are apart, and short enough to close a withdrawn stream in 2 s.
IDLE_S = 1.0
_LOOK_EVERY_S = 0.25

_waiting: dict["IdleWatch", asyncio.Future[None]] = {}
_looking: asyncio.Task[None] | None = None


class IdleWatch:
    """Its owner calls `touch` whenever something happens."""

    __slots__ = ("idle_at",)

    def __init__(self) -> None:
        self.touch()

    def touch(self) -> None:
        self.idle_at = time.monotonic() + IDLE_S

    async def wait(self) -> None:
        """Return once nothing has happened for `IDLE_S`, and begin to count again."""
        global _looking
        _waiting[self] = is_idle = asyncio.get_running_loop().create_future()
        if _looking is None or _looking.done():
            _looking = asyncio.create_task(_look())
        try:
            await is_idle
        finally:
            del _waiting[self]
        self.touch()


async def _look() -> None:
    while _waiting:
        await asyncio.sleep(_LOOK_EVERY_S)
        now = time.monotonic()
        for watch, is_idle in _waiting.items():
            if watch.idle_at <= now and not is_idle.done():
                is_idle.set_result(None)
