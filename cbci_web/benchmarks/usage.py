"""What each part of the stack that this process started is using."""

import os
import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import psutil

from sessions.messaging.connections import redis_client

_OURSELVES = "load generator"
_NAMES = {
    r"valkey-server": "valkey",
    r"launcher\.web": "web",
    r"--queues=(\w+)": r"\1 worker",
    r"launcher\.scheduler": "scheduler",
}


def _stolen_s() -> float:
    """The time that a virtual machine's host has given to others. Only Linux tells."""
    return getattr(psutil.cpu_times(), "steal", 0.0)


def _bytes_of(process: psutil.Process) -> float:
    return float(process.memory_info().rss)


def _cpu_s_of(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:4])  # That includes its children that have ended.


def _each(parts: list[psutil.Process], read: Callable[[psutil.Process], float]) -> Iterator[float]:
    """Read these processes, and the children that a worker has at this moment."""
    for part in parts:
        for process in [part, *([] if part.pid == os.getpid() else part.children())]:
            with suppress(psutil.NoSuchProcess):
                yield read(process)


def _parts() -> dict[str, list[psutil.Process]]:
    """Some start only when they are needed."""
    me = psutil.Process()
    parts = defaultdict(list, {_OURSELVES: [me]})
    for child, (pattern, name) in product(me.children(), _NAMES.items()):
        with suppress(psutil.NoSuchProcess):
            if found := re.search(pattern, " ".join(child.cmdline())):
                parts[found.expand(name)].append(child)
    return parts


class Usage:
    def __init__(self) -> None:
        self._memory_mb: dict[str, list[int]] = defaultdict(list)
        self._redis_mb: list[float] = []
        self._began, self._cpu_s = time.monotonic(), self._read_cpu_s()
        self._stolen_s = _stolen_s()
        self.sample()

    def sample(self) -> None:
        for name, processes in _parts().items():
            self._memory_mb[name].append(round(sum(_each(processes, _bytes_of)) / 1e6))
        memory: Any = redis_client().info("memory")
        self._redis_mb.append(round(memory["used_memory"] / 1e6, 1))

    def report(self) -> dict[str, Any]:
        self.sample()
        elapsed_s, cpu_s = time.monotonic() - self._began, self._read_cpu_s()
        cores = {name: (cpu_s[name] - self._cpu_s.get(name, 0)) / elapsed_s for name in cpu_s}
        parts = {
            name: {"cores": round(cores.get(name, 0), 3), "memory_mb": mb}
            for name, mb in self._memory_mb.items()
        }
        stolen_cores = round((_stolen_s() - self._stolen_s) / elapsed_s, 3)
        server = [name for name in parts if name != _OURSELVES]
        server_cores = round(sum(cores.get(name, 0) for name in server), 3)
        return {
            "server_cores": server_cores,
            "parts": parts,
            "redis_data_mb": self._redis_mb,
            "stolen_cores": stolen_cores,
        }

    def _read_cpu_s(self) -> dict[str, float]:
        return {name: sum(_each(own, _cpu_s_of)) for name, own in _parts().items()}
