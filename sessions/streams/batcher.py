"""What all of a process's sockets have for Redis goes there together.

A round trip for each message would cost more than everything else that is done with it.
"""

import asyncio
from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib.resources import files
from typing import Any

import msgpack

from sessions import bursts
from sessions.connections import run_one
from sessions.sockets import Socket

# The more sockets there are, the more a longer wait saves.
_GATHER_EACH_S = 0.00008
_SHORTEST_GATHER_S, _LONGEST_GATHER_S = 0.004, 0.025
_PATIENCE = 3

# It gets the script's answer to one item, or the error with which the batch failed.
Listener = Callable[[Any], None]


class Batcher:
    """Runs one of the scripts in lua/. It gets the items, `arguments`, and the blobs.

    An item's blob, such as a frame, travels beside it, which spares Lua a copy. If nothing waits
    for the items, a `patient` batcher gathers a crowd's for longer.
    """

    def __init__(self, name: str, *arguments: float, patient: bool = False) -> None:
        self._name, self._arguments, self._is_patient = name, arguments, patient
        self._items: list[Sequence[object]] = []
        self._blobs: list[bytes] = []
        self._listeners: list[Listener] = []
        self._senders: set[asyncio.Task[None]] = set()
        self.batches_sent = 0

    def add(self, item: Sequence[object], listener: Listener, blob: bytes | None = None) -> None:
        """Put an item into the next batch."""
        if not self._items:
            sender = asyncio.create_task(self._send())
            self._senders.add(sender)
            sender.add_done_callback(self._senders.discard)
        self._items.append(item)
        self._listeners.append(listener)
        if blob is not None:
            self._blobs.append(blob)

    def ask(self, item: Sequence[object]) -> asyncio.Future[Any]:
        """Do the same, with a future for the answer."""
        answer = asyncio.get_running_loop().create_future()
        self.add(item, partial(_resolve, answer))
        return answer

    async def _send(self) -> None:
        gather_s = min(_LONGEST_GATHER_S, _GATHER_EACH_S * Socket.open_count)
        try:
            if self._is_patient:
                await asyncio.sleep(_PATIENCE * gather_s)
            await bursts.gather(max(_SHORTEST_GATHER_S, gather_s))
        finally:
            items, blobs, listeners = self._items, self._blobs, self._listeners
            self._items, self._blobs, self._listeners = [], [], []
            self.batches_sent += 1
        try:
            packed = msgpack.packb(items, use_bin_type=False)  # Lua has one kind of string.
            answers = await run_one("EVAL", script(self._name), 0, packed, *self._arguments, *blobs)
        except Exception as error:
            answers = [error] * len(items)
        for listener, answer in zip(listeners, answers, strict=True):
            listener(answer)


def _resolve(future: asyncio.Future[Any], answer: object) -> None:
    if future.cancelled():
        return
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
