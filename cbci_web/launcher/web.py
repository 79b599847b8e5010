"""uvicorn, with Django's logging in place of its own: `python -m … HOST PORT`."""

import gc
import socket
import sys
from contextlib import suppress

import uvicorn
from django.urls import get_resolver

from cbci_web.asgi import application
from devices.protocol import MAX_FRAME_BYTES

if __name__ == "__main__":
    get_resolver().url_patterns  # noqa: B018  (imports every view now, not in the first request)
    gc.freeze()  # What was imported stays for good, so collections need not pause to look at it.
    # Looking through a crowd's sockets takes a second, so they soon count as old, and are skipped.
    gc.set_threshold(10_000, 1, 200)
    # After each row, the database's thread must wait this long for a busy event loop to let it on.
    sys.setswitchinterval(0.002)
    config = uvicorn.Config(
        application,
        ws="websockets-sansio",
        # Well over the limit, so that a frame that breaks it gets the refusal that names it.
        ws_max_size=8 * MAX_FRAME_BYTES,
        ws_per_message_deflate=False,
        lifespan="off",
        log_config=None,
        access_log=False,
        timeout_graceful_shutdown=2,
    )
    host, port = sys.argv[1:]
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    # Several processes can share the port, and Linux then spreads the connections over them.
    listener = socket.create_server((host, int(port)), family=family, reuse_port=True)
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
