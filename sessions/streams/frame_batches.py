"""Frames from all of a process's bridges go to Redis together.

A round trip for each frame would cost more than everything else that is done with it. Each bridge
waits for its own frame's answer, so none gets more than one frame into a batch, however fast it
sends: that is what keeps a flood from hurting anyone else.
"""

import asyncio
import time
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import msgpack
from redis.commands.core import AsyncScript

from devices.protocol import MAX_AHEAD_S
from sessions.connections import awaitable

GATHER_S = 0.004
# Only storage that fails lets so many wait. They are ten minutes of even the shortest usual frames.
MOST_BUFFERED_FRAMES = 12_000
_CLOCK_SLACK_S = 10

Answer = Sequence[Any]

_waiting: list[tuple[Sequence[object], asyncio.Future[Answer]]] = []
_senders: set[asyncio.Task[None]] = set()


def append(frame: Sequence[object]) -> asyncio.Future[Answer]:
    """`frame` holds the arguments of `take` in lua/append.lua, and the future gets its answer."""
    loop = asyncio.get_running_loop()
    if not _waiting:
        sender = loop.create_task(_send())
        _senders.add(sender)
        sender.add_done_callback(_senders.discard)
    answer: asyncio.Future[Answer] = loop.create_future()
    _waiting.append((frame, answer))
    return answer


async def _send() -> None:
    await asyncio.sleep(GATHER_S)
    frames, futures = zip(*_waiting, strict=True)
    _waiting.clear()
    now_s = time.time()
    limits = MOST_BUFFERED_FRAMES, now_s + MAX_AHEAD_S + _CLOCK_SLACK_S
    try:
        packed = msgpack.packb(frames, use_bin_type=False)  # Lua has one kind of string.
        answers = await script("append")(args=[packed, now_s, *limits])
    except Exception as error:
        answers = [error] * len(futures)
    for future, answer in zip(futures, answers, strict=True):
        if not future.cancelled():
            (future.set_exception if isinstance(answer, Exception) else future.set_result)(answer)


@cache
def script(name: str) -> AsyncScript:
    """One of the scripts in lua/, after the functions that they share."""
    parts = [
        (files("sessions.streams") / "lua" / f"{part}.lua").read_text() for part in ("due", name)
    ]
    return awaitable().register_script("".join(parts))
