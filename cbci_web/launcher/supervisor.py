"""Child processes that are restarted when they die, and never outlive their parent."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

logger = logging.getLogger(__name__)

STOP_GRACE_S = 4.0
_CHECK_EVERY_S = 0.5
_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def _die_with_parent() -> None:
    if _prctl:
        _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


@dataclass
class Child:
    """One that has `is_needed` starts only when that says so, and may end by itself."""

    name: str
    arguments: Sequence[str]
    environment: Mapping[str, str]
    is_needed: Callable[[], bool] | None = None
    process: subprocess.Popen[bytes] | None = None

    def spawn(self) -> None:
        # Its own process group keeps the terminal's Ctrl-C away, so parts stop in order.
        self.process = subprocess.Popen(
            self.arguments,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            process_group=0,
            preexec_fn=_die_with_parent,
        )

    def has_exited(self) -> bool:
        return self.process is not None and self.process.poll() is not None

    def terminate(self) -> None:
        if self.process:
            self.process.terminate()

    def reap(self, deadline: float) -> None:
        """Wait until the deadline, then kill whatever is left of the process group."""
        if self.process:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(max(0, deadline - time.monotonic()))
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()


class Supervisor:
    """Groups of children stop in the reverse of the order they were started in."""

    def __init__(self) -> None:
        self._groups: list[Sequence[Child]] = []
        self._stopping = threading.Event()
        # Linux ties a child's life to the thread that made it, so one lasting thread makes all.
        self._parent = ThreadPoolExecutor(1, "spawner")
        self._watcher = threading.Thread(target=self._restart_the_dead, daemon=True)

    def __enter__(self) -> Self:
        self._watcher.start()
        return self

    def start(self, *children: Child) -> None:
        try:
            for child in children:
                if not child.is_needed:
                    self._parent.submit(child.spawn).result()
        finally:  # Only now, or the watcher would start them too.
            self._groups.append(children)

    def _restart_the_dead(self) -> None:
        while not self._stopping.wait(_CHECK_EVERY_S):
            for child in [child for group in self._groups for child in group]:
                if child.has_exited():
                    if not child.is_needed:
                        logger.warning("The %s stopped, and is being started again.", child.name)
                    elif child.process and (status := child.process.returncode):
                        logger.warning("The %s failed with status %d.", child.name, status)
                    child.reap(deadline=0)
                    child.process = None
                if child.process is None and (not child.is_needed or child.is_needed()):
                    self._parent.submit(child.spawn).result()

    def __exit__(self, *exception: object) -> None:
        self._stopping.set()
        self._watcher.join()
        for group in reversed(self._groups):
            deadline = time.monotonic() + STOP_GRACE_S
            for child in group:
                child.terminate()
            for child in group:
                child.reap(deadline)
        self._parent.shutdown()
