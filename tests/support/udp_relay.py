"""A network link on loopback that delays each UDP packet."""

import random
import socket
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from select import select

LOOPBACK = "127.0.0.1"
_POLL_S = 0.05


@dataclass(frozen=True)
class Link:
    """Each packet takes `delay_s`, and an exponential wait more, whose mean is `jitter_s`.

    With `spell_s`, spells of that length without jitter and with it take turns.
    """

    delay_s: float
    jitter_s: float = 0.0
    spell_s: float | None = None

    def transit_s(self, elapsed_s: float, rng: random.Random) -> float:
        is_calm = self.spell_s is not None and elapsed_s // self.spell_s % 2 == 0
        return self.delay_s + (0 if is_calm else self.jitter_s * rng.expovariate(1))


@contextmanager
def relay(link: Link, ports: tuple[int, int]) -> Iterator[tuple[int, int]]:
    """Join two UDP ports, and yield the port to which each must send to reach the other.

    Packets keep their order, as they do in a router's queue.
    """
    with ExitStack() as stack:
        ends = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in ports]
        for end, port in zip(ends, ports, strict=True):
            end.bind((LOOPBACK, 0))
            end.connect((LOOPBACK, port))
        stop = threading.Event()
        for seed, (inlet, outlet) in enumerate([ends, ends[::-1]]):
            arguments = link, inlet, outlet, random.Random(seed), stop
            thread = threading.Thread(target=_forward, args=arguments)
            thread.start()
            stack.callback(thread.join)
        stack.callback(stop.set)
        yield ends[0].getsockname()[1], ends[1].getsockname()[1]


def _forward(
    link: Link,
    inlet: socket.socket,
    outlet: socket.socket,
    rng: random.Random,
    stop: threading.Event,
) -> None:
    queue: deque[tuple[float, bytes]] = deque()
    began_s = time.monotonic()
    while not stop.is_set():
        wait_s = max(0, queue[0][0] - time.monotonic()) if queue else _POLL_S
        try:
            if select([inlet], [], [], wait_s)[0]:
                now_s = time.monotonic()
                queue.append((now_s + link.transit_s(now_s - began_s, rng), inlet.recv(65536)))
            while queue and queue[0][0] <= time.monotonic():
                outlet.send(queue.popleft()[1])
        except ConnectionRefusedError:
            return  # One side has hung up.
