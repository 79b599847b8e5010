"""A second web process, which shares the first one's port while a crowd needs it.

One Python process can use one core, and a crowd that arrives needs more. The second process starts
only then, so that an idle server does not pay for its memory.
"""

import asyncio
import os
import time
from collections.abc import Callable
from socket import socket

from cbci_web.launcher import parts
from cbci_web.launcher.supervisor import STOP_GRACE_S, Child
from sessions.sockets import Socket

BUSY_CORES = 0.55
BUSY_LOOKS = 3
# A process that is busy with something else, such as one long download, would gain nothing.
LEAST_NEW_SOCKETS = 5
IDLE_LOOKS = 60
_LOOK_EVERY_S = 1.0


class Rush:
    """Judges from one look a second whether a crowd is arriving faster than one core can take."""

    def __init__(self) -> None:
        self._busy_looks = 0

    def is_on(self, cores: float, new_sockets: int) -> bool:
        is_busy = cores > BUSY_CORES and new_sockets >= LEAST_NEW_SOCKETS
        self._busy_looks = self._busy_looks + 1 if is_busy else 0
        return self._busy_looks >= BUSY_LOOKS


async def start_when_needed(listener: socket) -> None:
    """Run in the first process until it is cancelled, and then stop the partner too."""
    command = parts.web_partner(listener.fileno())
    partner = Child("second web process", command, parts.environment(), [listener.fileno()])
    rush, may_start = Rush(), (os.cpu_count() or 1) > 1
    try:
        while may_start:
            began, cpu_s, sockets = time.monotonic(), time.process_time(), Socket.open_count
            await asyncio.sleep(_LOOK_EVERY_S)
            cores = (time.process_time() - cpu_s) / (time.monotonic() - began)
            is_absent = partner.process is None or partner.has_exited()
            if rush.is_on(cores, Socket.open_count - sockets) and is_absent:
                partner.spawn()
    finally:
        partner.terminate()
        partner.reap(time.monotonic() + STOP_GRACE_S / 2)


async def wait_until_needless(has_clients: Callable[[], bool]) -> None:
    """Run in the partner. Return once it has had no clients for a while, or the first has gone."""
    first, idle_looks = os.getppid(), 0
    while idle_looks < IDLE_LOOKS and os.getppid() == first:
        await asyncio.sleep(_LOOK_EVERY_S)
        idle_looks = 0 if has_clients() else idle_looks + 1
