"""Brings a headset's raw stamps onto the bridge's clock, whatever clock they were read from."""

import math

import numpy as np
from numpy.typing import NDArray

from devices.bridge.clock import MAX_DRIFT

# Stamps that go back this far, or lie this far in the future, show that their clock was set.
STEP_S = 0.25
# No headset takes longer than this to deliver its newest sample.
MAX_LATENCY_S = 1.5


class StampClock:
    """Believes stamps that agree with their arrival. Others are shifted to their quickest arrival.

    `correction_s` is that shift, and 0 while the stamps are believed.
    """

    def __init__(self) -> None:
        self.correction_s = 0.0
        self._believed = False
        self._latency_s: float | None = None
        self._least_lag_s = math.inf
        self._last_stamp_s = self._last_arrival_s = 0.0

    def convert(self, stamps_s: NDArray[np.float64], now_s: float) -> NDArray[np.float64]:
        times_s = np.empty(len(stamps_s))
        stamps_s = np.where(np.isfinite(stamps_s), stamps_s, now_s - self.correction_s)
        start = 0
        while start < len(stamps_s):
            rest_s = stamps_s[start:]
            if self._latency_s is None or self._steps(rest_s[:1], now_s)[0]:
                leaps = np.abs(np.diff(rest_s)) > STEP_S
                self._restart(now_s - rest_s[_count_before(leaps)])
                self._last_stamp_s = rest_s[0]
            part_s = rest_s[: max(1, _count_before(self._steps(rest_s, now_s)))]
            self._follow(float(part_s[-1]), now_s)
            times_s[start : start + len(part_s)] = part_s + self.correction_s
            start += len(part_s)
        return times_s

    def _steps(self, stamps_s: NDArray[np.float64], now_s: float) -> NDArray[np.bool_]:
        went_back = np.diff(stamps_s, prepend=self._last_stamp_s) < -STEP_S
        return went_back | (stamps_s + self.correction_s > now_s + STEP_S)

    def _restart(self, lag_s: float) -> None:
        if self._latency_s is None:
            self._believed, self._latency_s = -STEP_S < lag_s < MAX_LATENCY_S, 0.0
        else:
            self._believed = abs(lag_s - self._latency_s) < STEP_S
        self._least_lag_s = math.inf
        self.correction_s = 0.0 if self._believed else lag_s - self._latency_s

    def _follow(self, newest_s: float, now_s: float) -> None:
        drift_s = MAX_DRIFT * (now_s - self._last_arrival_s)
        self._least_lag_s = min(now_s - newest_s, self._least_lag_s + drift_s)
        self._last_stamp_s, self._last_arrival_s = newest_s, now_s
        if self._believed:
            # Remembered so that times carry on without a jump if the headset's clock is set.
            self._latency_s = self._least_lag_s
        else:
            self.correction_s = self._least_lag_s - (self._latency_s or 0.0)


def _count_before(flags: NDArray[np.bool_]) -> int:
    return int(flags.argmax()) if flags.any() else len(flags)
