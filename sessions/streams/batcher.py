"""What all of a process's sockets have for Redis goes there together.

A round trip for each message would cost more than everything else that is done with it.
"""

import asyncio
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import msgpack

from sessions.connections import run_one
from sessions.sockets import Socket

# The more sockets there are, the more a longer wait saves.
_GATHER_EACH_S = 0.00008
_SHORTEST_GATHER_S, _LONGEST_GATHER_S = 0.004, 0.025


class Batcher:
    """Runs one of the scripts in lua/. It gets the items, `arguments`, and the blobs.

    An item's blob, such as a frame, travels beside it, which spares Lua a copy. `patience` makes
    the batches so many times as long, for items that nothing waits for.
    """

    def __init__(self, name: str, *arguments: float, patience: int = 1) -> None:
        self._name, self._arguments, self._patience = name, arguments, patience
        self._waiting: list[tuple[Sequence[object], asyncio.Future[Any]]] = []
        self._blobs: list[bytes] = []
        self._senders: set[asyncio.Task[None]] = set()

    def add(self, item: Sequence[object], blob: bytes | None = None) -> asyncio.Future[Any]:
        """Put an item into the next batch. The future gets the script's answer to it."""
        loop = asyncio.get_running_loop()
        if not self._waiting:
            sender = loop.create_task(self._send())
            self._senders.add(sender)
            sender.add_done_callback(self._senders.discard)
        answer = loop.create_future()
        self._waiting.append((item, answer))
        if blob is not None:
            self._blobs.append(blob)
        return answer

    async def _send(self) -> None:
        gather_s = self._patience * min(_LONGEST_GATHER_S, _GATHER_EACH_S * Socket.open_count)
        try:
            await asyncio.sleep(max(_SHORTEST_GATHER_S, gather_s))
        finally:
            batch, self._waiting = self._waiting, []
            blobs, self._blobs = self._blobs, []
        items, futures = zip(*batch, strict=True)
        try:
            packed = msgpack.packb(items, use_bin_type=False)  # Lua has one kind of string.
            answers = await run_one("EVAL", script(self._name), 0, packed, *self._arguments, *blobs)
        except Exception as error:
            answers = [error] * len(futures)
        for future, answer in zip(futures, answers, strict=True):
            if future.cancelled():
                continue
            if isinstance(answer, Exception):
                future.set_exception(answer)
            else:
                future.set_result(answer)


@cache
def script(name: str) -> bytes:
    """One of the scripts in lua/, after the functions that they share."""
    parts = [
        (files("sessions.streams") / "lua" / f"{part}.lua").read_bytes() for part in ("due", name)
    ]
    return b"".join(parts)
