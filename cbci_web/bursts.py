"""Lets a web process that holds a crowd work in short bursts.

Waking for one message costs several times as much as handling it, because the processor's caches
have gone cold. So the event loop rests for a moment, and then takes all that has come together.
The threads that serve pages and queries have the interpreter to themselves meanwhile.
"""

import asyncio
import threading
import time

from sessions.sockets import Socket

CROWD_SOCKETS = 200
# A message waits at most this long. A clock that is set by one ping can be off by half of it.
BURST_EVERY_S = 0.02
_LOOK_EVERY_S = 1.0
_SHORTEST_WAIT_S = 0.001

_is_wanted = threading.Event()


def wake() -> None:
    """End the present rest. A thread calls it when it has something that should not wait."""
    _is_wanted.set()


async def work_in_bursts() -> None:
    """Run until cancelled. A loop that is busy for a whole period does not rest."""
    while True:
        if Socket.open_count < CROWD_SOCKETS:
            await asyncio.sleep(_LOOK_EVERY_S)
            continue
        next_burst_at = time.monotonic() + BURST_EVERY_S
        # The first wait passes while the messages are handled, and the second lets them finish.
        await asyncio.sleep(_SHORTEST_WAIT_S)
        await asyncio.sleep(_SHORTEST_WAIT_S)
        _is_wanted.wait(max(0, next_burst_at - time.monotonic()))  # This holds up the loop.
        _is_wanted.clear()
