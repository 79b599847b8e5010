"""The least that a Python server could spend on a crowd: it only receives and sends the messages.

One person's traffic is logged during a run. Afterwards, everyone plays it to a bare `websockets`
server, which is this module run as a program.
"""

import asyncio
import json
import random
import sys
from collections.abc import Sequence
from contextlib import suppress
from itertools import cycle

import psutil
import uvloop
from websockets.asyncio.server import ServerConnection, serve
from websockets.exceptions import ConnectionClosed

from cbci_web.benchmarks.wire import Exchange, Wire

LOGGED_S = 10.0
_LEAD_S = 1.0


async def measure(logs: Sequence[Sequence[Exchange]], people: int) -> float:
    """Return the server's cores. Each log is `LOGGED_S` of one of a person's sockets."""
    pipe = asyncio.subprocess.PIPE
    command = sys.executable, "-P", "-m", __name__
    server = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe)
    assert server.stdin
    assert server.stdout
    wires = []
    try:
        server.stdin.write(json.dumps([[e.replies for e in log] for log in logs]).encode() + b"\n")
        url = f"ws://127.0.0.1:{int(await server.stdout.readline())}"
        for number, log in [*enumerate(logs)] * people:
            wires.append((await Wire.open(f"{url}/{number}", {}, lambda *_: None), log))
        loop = asyncio.get_running_loop()
        from_s = loop.time() + _LEAD_S
        for wire, log in wires:
            shift_s = random.uniform(0, LOGGED_S)
            for exchange in log:
                at_s = from_s + (exchange.at_s + shift_s) % LOGGED_S
                loop.call_at(at_s, wire.send, exchange.message)
        process = psutil.Process(server.pid)
        before_s = sum(process.cpu_times()[:2])
        await asyncio.sleep(from_s + LOGGED_S + _LEAD_S - loop.time())
        return round((sum(process.cpu_times()[:2]) - before_s) / LOGGED_S, 3)
    finally:
        server.kill()
        await server.wait()
        for wire, _ in wires:
            wire.close()


async def _serve(replies: list[list[list[str]]]) -> None:
    async def answer(socket: ServerConnection) -> None:
        assert socket.request
        script = cycle(replies[int(socket.request.path[1:])])
        with suppress(ConnectionClosed):
            async for _ in socket:
                for text in next(script):
                    await socket.send(text)

    async with serve(answer, "127.0.0.1", 0, compression=None) as server:
        print(next(iter(server.sockets)).getsockname()[1], flush=True)
        await asyncio.to_thread(sys.stdin.read)  # It ends with the benchmark, however that ends.


if __name__ == "__main__":
    uvloop.run(_serve(json.loads(sys.stdin.readline())))
