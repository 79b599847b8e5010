"""Samples with a counter and a regular time on the bridge's clock."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from devices.bridge.source import Block, Marker


@dataclass(frozen=True)
class Run:
    """Consecutive samples. Sample i was taken at `start_s + i * period_s` on the bridge's clock."""

    first_sample: int
    start_s: float
    period_s: float
    stamps_s: NDArray[np.float64]
    samples: NDArray[np.float32]

    def __getitem__(self, part: slice) -> "Run":
        skipped = part.indices(len(self.samples))[0]
        return Run(
            self.first_sample + skipped,
            self.start_s + skipped * self.period_s,
            self.period_s,
            self.stamps_s[part],
            self.samples[part],
        )


class ExactTimeline:
    """For stamps that need no fit. Wherever they jump, the counter jumps too."""

    def __init__(self, rate_hz: float) -> None:
        self._period_s = 1 / rate_hz
        self._next_sample = 0
        self._next_s: float | None = None

    def place(self, block: Block, now_s: float) -> tuple[list[Run], list[Marker]]:
        stamps_s, period_s, runs = block.stamps_s, self._period_s, []
        if not len(stamps_s):
            return [], list(block.markers)
        slack_s = period_s / 100
        jumps = np.flatnonzero(np.abs(np.diff(stamps_s) - period_s) > slack_s) + 1
        for start, stop in pairwise([0, *jumps.tolist(), len(stamps_s)]):
            start_s = float(stamps_s[start])
            if self._next_s is not None and abs(start_s - self._next_s) > slack_s:
                self._next_sample += max(1, round((start_s - self._next_s) / period_s))
            part = slice(start, stop)
            runs.append(
                Run(self._next_sample, start_s, period_s, stamps_s[part], block.samples[part])
            )
            self._next_sample += stop - start
            self._next_s = float(stamps_s[stop - 1]) + period_s
        return runs, list(block.markers)

    def finish(self) -> tuple[list[Run], list[Marker]]:
        return [], []
