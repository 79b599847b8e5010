"""uvicorn, with Django's logging in place of its own: `python -m … HOST PORT`.

With one argument, the descriptor of a listening socket, it is the `partner` of another.
"""

import asyncio
import gc
import socket
import sys
from contextlib import suppress

import uvicorn
from django.urls import get_resolver

from cbci_web.asgi import application
from cbci_web.launcher import partner
from cbci_web.launcher.quick_files import QuickFiles
from cbci_web.launcher.quick_sockets import QuickSockets
from devices.protocol import MAX_FRAME_BYTES
from sessions.bursts import work_in_bursts
from sessions.sockets import Socket


class Server(uvicorn.Server):
    def __init__(self, listener: socket.socket, *, is_partner: bool) -> None:
        config = uvicorn.Config(
            application,
            # Well over the limit, so that a frame that breaks it gets the refusal that names it.
            ws_max_size=8 * MAX_FRAME_BYTES,
            http=QuickFiles,
            ws=QuickSockets,
            ws_per_message_deflate=False,
            lifespan="off",
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=2,
        )
        super().__init__(config)
        self._listener, self._is_partner = listener, is_partner

    async def main_loop(self) -> None:
        sharing = self._leave() if self._is_partner else partner.start_when_needed(self._listener)
        async with asyncio.TaskGroup() as tasks:
            bursts = work_in_bursts(lambda: Socket.open_count)
            chores = [tasks.create_task(bursts), tasks.create_task(sharing)]
            await super().main_loop()
            for chore in chores:
                chore.cancel()

    async def _leave(self) -> None:
        await partner.wait_until_needless(lambda: bool(self.server_state.connections))
        self.should_exit = True


def _listener(arguments: list[str]) -> socket.socket:
    if len(arguments) == 1:
        return socket.socket(fileno=int(arguments[0]))
    host, port = arguments
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    return socket.create_server((host, int(port)), family=family)


if __name__ == "__main__":
    get_resolver().url_patterns  # noqa: B018  (imports every view now, not in the first request)
    gc.freeze()  # What was imported stays for good, so collections need not pause to look at it.
    gc.set_threshold(50_000)
    # After each row, the database's thread must wait this long for a busy event loop to let it on.
    sys.setswitchinterval(0.002)
    listening = _listener(sys.argv[1:])
    with suppress(KeyboardInterrupt):
        Server(listening, is_partner=len(sys.argv) == 2).run([listening])
