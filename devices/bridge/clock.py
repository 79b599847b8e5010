"""The bridge's clock, and how far the server's is from it."""

import math
import sys
import time
from collections.abc import Callable

Clock = Callable[[], float]

# Two ordinary quartz clocks part by no more than this many seconds a second.
MAX_DRIFT = 100e-6


def _ticks_s() -> float:
    """A clock that runs on while the computer sleeps, which `perf_counter` does only on Windows."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    return time.perf_counter()


_EPOCH_S = time.time() - _ticks_s()


def steady_time() -> float:
    """Like `time.time`, but it does not follow when the computer's clock is set."""
    return _EPOCH_S + _ticks_s()


class ClockSync:
    """Keeps the round trip that bounds the offset best: the fastest, allowing for its age."""

    def __init__(self) -> None:
        self.offset_s = 0.0
        self.round_trips = 0
        self._error_s = math.inf
        self._measured_s = 0.0

    def add(self, sent_s: float, server_s: float, received_s: float) -> None:
        self.round_trips += 1
        error_s = (received_s - sent_s) / 2
        offset_s = server_s - sent_s - error_s
        kept_error_s = self._error_s + MAX_DRIFT * (received_s - self._measured_s)
        a_clock_stepped = abs(offset_s - self.offset_s) > error_s + kept_error_s
        if error_s <= kept_error_s or a_clock_stepped:
            self.offset_s, self._error_s, self._measured_s = offset_s, error_s, received_s


class NoClockSync(ClockSync):
    """For a source whose stamps are already the server's times, so that no error is added."""

    def add(self, sent_s: float, server_s: float, received_s: float) -> None:
        self.round_trips += 1
