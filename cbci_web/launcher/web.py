"""uvicorn, with Django's logging in place of its own: `python -m … HOST PORT`."""

import asyncio
import gc
import sys
from contextlib import suppress

import uvicorn
from django.urls import get_resolver
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol

from cbci_web.asgi import application
from cbci_web.launcher.bursts import work_in_bursts
from devices.protocol import MAX_FRAME_BYTES

_MESSAGES_READ_AHEAD = 2


class ReadingAhead(WebSocketsSansIOProtocol):
    """uvicorn stops and starts reading for every message. This does so only once a few wait."""

    def send_receive_event_to_app(self) -> None:
        if self.read_paused or self.queue.qsize() >= _MESSAGES_READ_AHEAD:
            super().send_receive_event_to_app()
            return
        self.read_paused = True  # It does not pause what it believes to be paused.
        super().send_receive_event_to_app()
        self.read_paused = False


class Server(uvicorn.Server):
    async def main_loop(self) -> None:
        bursts = asyncio.create_task(work_in_bursts())
        try:
            await super().main_loop()
        finally:
            bursts.cancel()


if __name__ == "__main__":
    get_resolver().url_patterns  # noqa: B018  (imports every view now, not in the first request)
    gc.freeze()  # What was imported stays for good, so collections need not pause to look at it.
    gc.set_threshold(50_000)
    # After each row, the database's thread must wait this long for a busy event loop to let it on.
    sys.setswitchinterval(0.002)
    config = uvicorn.Config(
        application,
        host=sys.argv[1],
        port=int(sys.argv[2]),
        # Well over the limit, so that a frame that breaks it gets the refusal that names it.
        ws_max_size=8 * MAX_FRAME_BYTES,
        ws=ReadingAhead,
        ws_per_message_deflate=False,
        lifespan="off",
        log_config=None,
        access_log=False,
        timeout_graceful_shutdown=2,
    )
    with suppress(KeyboardInterrupt):
        Server(config).run()
