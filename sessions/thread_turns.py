"""Lets the threads of a web process take turns with their pages and queries.

They share one interpreter, and hand it over at every query. Running at once therefore only slows
them all, and keeps the database locked for longer.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# Slow work, such as a long report, holds up the others for only this long.
LONGEST_TURN_S = 0.1

_turn = threading.Lock()
_ends_at = 0.0


@contextmanager
def turn() -> Iterator[None]:
    global _ends_at
    is_mine = _turn.acquire(blocking=False)
    while not is_mine and (left_s := _ends_at - time.monotonic()) > 0:
        is_mine = _turn.acquire(timeout=left_s)
    if is_mine:
        _ends_at = time.monotonic() + LONGEST_TURN_S
    try:
        yield
    finally:
        if is_mine:
            _turn.release()
