"""Lets a web process that holds a crowd work in short bursts.

Waking for one message costs several times as much as handling it, because the processor's caches
have gone cold. So the event loop rests for a moment, and then takes all that has come together.
The threads that serve pages and queries have the interpreter to themselves meanwhile.
"""

import asyncio
import threading
import time
from collections.abc import Callable

CROWD_SOCKETS = 200
# A message waits at most this long. A clock that is set by one ping can be off by half of it.
BURST_EVERY_S = 0.04
_LOOK_EVERY_S = 1.0
_SHORTEST_WAIT_S = 0.001
# How long a burst goes on for the answers to what it sent to Redis.
_ANSWERS_WITHIN_S = 0.005

_is_wanted = threading.Event()
_senders: set[asyncio.Task[object]] = set()
_gathered: asyncio.Event | None = None


def wake() -> None:
    """End the present rest. A thread calls it when it has a result that should not wait."""
    _is_wanted.set()


async def gather(otherwise_s: float) -> None:
    """Wait for the rest of this burst's messages, or without bursts for `otherwise_s`.

    The burst then goes on for a moment, so that the calling task can finish in it.
    """
    if _gathered is None:
        await asyncio.sleep(otherwise_s)
        return
    await _gathered.wait()
    if sender := asyncio.current_task():
        _senders.add(sender)
        sender.add_done_callback(_senders.discard)


async def work_in_bursts(open_sockets: Callable[[], int]) -> None:
    """Run until cancelled."""
    global _gathered
    while True:
        await asyncio.sleep(_LOOK_EVERY_S)
        try:
            while open_sockets() >= CROWD_SOCKETS:
                _gathered = _gathered or asyncio.Event()
                await _one_period(_gathered)
        finally:
            if _gathered:
                _gathered.set()
            _gathered = None


async def _one_period(gathered: asyncio.Event) -> None:
    """Work, and rest for what is left of the period. A loop that stays busy does not rest."""
    ends_at = time.monotonic() + BURST_EVERY_S
    await asyncio.sleep(_SHORTEST_WAIT_S)  # The messages are handled meanwhile.
    gathered.set()
    gathered.clear()
    await asyncio.sleep(_SHORTEST_WAIT_S)
    if _senders:
        await asyncio.wait(_senders, timeout=_ANSWERS_WITHIN_S)
    # This wait holds up the whole loop, which is its purpose.
    while (rest_s := ends_at - time.monotonic()) > 0 and _is_wanted.wait(rest_s):
        _is_wanted.clear()
        await asyncio.sleep(_SHORTEST_WAIT_S)
        await asyncio.sleep(_SHORTEST_WAIT_S)
