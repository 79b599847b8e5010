"""Fits sample counter to time, for real headsets.

A stamp can be late, because samples travel in bursts, but it cannot be early. So the line
follows the earliest stamps, and samples that come after it wait a moment: a later sample that
is on time proves that they were delayed, and the lack of one shows how many were lost.
A source that does make early stamps flags them, and they are replaced by the next true one.
"""

import math
from collections import deque
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from devices.bridge.sample_runs import Run
from devices.bridge.source import FRAME_S, Block, Marker
from devices.bridge.stamp_clock import StampClock

WAIT_S = 1.0
# A silence says nothing about the samples before it, so no more of it counts as waiting.
SILENCE_S = 1.2 * FRAME_S
MAX_JITTER_S = 0.06
FIT_SECONDS = 60
MAX_RATE_ERROR = 0.04
# Samples this far ahead of the line cannot belong to it.
TOO_EARLY_S = 0.1
# Where the headset counts its own losses, only a delay this long can be a loss that it missed.
COUNTED_SLACK_S = 0.2
# A small change of the line is spread over runs, so that an event stays on its sample.
SLEW_SAMPLES, SLEW_BELOW_S = 0.2, 0.02
MARKER_AGE_S = (-2.0, 30.0)


class Line:
    """Time against counter: a median fit through the earliest stamp of each recent second."""

    def __init__(self, rate_hz: float, sample: int, time_s: float) -> None:
        self.period_s, self._rate_hz = 1 / rate_hz, rate_hz
        self._sample, self._time_s = sample, time_s
        self._anchors: deque[tuple[int, float]] = deque(maxlen=FIT_SECONDS)
        self._second_from = sample
        self._earliest = (math.inf, sample, time_s)

    def at(self, samples: NDArray[np.int64]) -> NDArray[np.float64]:
        return self._time_s + (samples - self._sample) * self.period_s

    def add(self, samples: NDArray[np.int64], times_s: NDArray[np.float64]) -> None:
        late_s = times_s - self.at(samples)
        best = late_s.argmin()
        self._earliest = min(self._earliest, (late_s[best], int(samples[best]), times_s[best]))
        if samples[-1] - self._second_from >= self._rate_hz:
            self._anchors.append(self._earliest[1:])
            self._second_from, self._earliest = int(samples[-1]), (math.inf, 0, 0.0)
            self._refit()

    def _refit(self) -> None:
        samples, times_s = (np.array(column) for column in zip(*self._anchors, strict=True))
        if (half := len(samples) // 2) >= 2:
            periods_s = (times_s[half:] - times_s[:-half]) / (samples[half:] - samples[:-half])
            ratio = np.median(periods_s) * self._rate_hz
            ratio = np.clip(ratio, 1 - MAX_RATE_ERROR, 1 + MAX_RATE_ERROR)
            self.period_s = float(ratio / self._rate_hz)
        self._sample = int(samples[-1])
        self._time_s = float(np.median(times_s - (samples - self._sample) * self.period_s))


class FittedTimeline:
    """Turns blocks with raw stamps into runs."""

    def __init__(self, rate_hz: float, warn: Callable[[str], None]) -> None:
        self._rate_hz, self._warn = rate_hz, warn
        self._stamps = StampClock()
        self._line: Line | None = None
        self._waiting = _rows(0, 0)
        self._listened_s = self._last_arrival_s = 0.0
        self._next_sample = 0
        self._next_s = -math.inf
        self._recent_late_s: NDArray[np.float64] = np.zeros(1)
        self._counted = self._warned = False

    def place(self, block: Block, now_s: float) -> tuple[list[Run], list[Marker]]:
        if len(block.samples):
            rows = _rows(*block.samples.shape)
            rows["values"], rows["stamp_s"] = block.samples, block.stamps_s
            rows["time_s"] = self._stamps.convert(block.stamps_s + (block.to_bridge_s or 0), now_s)
            if block.early is not None:
                # Each flagged sample was taken before the next one with a true stamp, or now.
                times_s = np.where(block.early, now_s, rows["time_s"])
                latest_s = np.minimum.accumulate(times_s[::-1])[::-1]
                rows["time_s"][block.early] = latest_s[block.early]
            self._listened_s += min(max(0.0, now_s - self._last_arrival_s), SILENCE_S)
            rows["arrived_s"], self._last_arrival_s = self._listened_s, now_s
            rows["code"][list(block.codes)] = list(block.codes.values())
            if block.lost is not None:
                rows["lost"], self._counted = block.lost, True
            self._waiting = np.concatenate([self._waiting, rows]) if len(self._waiting) else rows
            self._waiting["time_s"].sort()  # mends swapped stamps; the samples keep their order
        runs, markers = self._release(self._listened_s - WAIT_S)
        return runs, markers + self._align(block.markers, now_s)

    def finish(self) -> tuple[list[Run], list[Marker]]:
        """Give up the samples that still wait."""
        return self._release(math.inf, slack_s=MAX_JITTER_S)

    def _release(self, overdue_s: float, slack_s: float = 0) -> tuple[list[Run], list[Marker]]:
        runs: list[Run] = []
        markers: list[Marker] = []
        while len(rows := self._waiting):
            overdue = int(np.searchsorted(rows["arrived_s"], overdue_s, side="right"))
            if self._line is None and not overdue:
                break
            line, samples = self._number(rows)
            late_s = rows["time_s"] - line.at(samples)
            on_time = np.flatnonzero(late_s <= self._tolerance_s + slack_s)
            if len(on_time):
                count = int(on_time[-1]) + 1
            elif not overdue:
                break
            elif late_s.min() - self._recent_late_s[-1] > 0.6 * line.period_s:
                self._next_sample += round(late_s.min() / line.period_s)
                self._next_s = -math.inf
                continue
            else:  # lateness that crept up is a rate that the line has yet to learn
                count = overdue
            self._emit(line, rows[:count], samples[:count], runs, markers)
            recent_late_s = np.concatenate([self._recent_late_s, late_s[:count]])
            self._recent_late_s = recent_late_s[-round(self._rate_hz) :]
            self._waiting = rows[count:]
        return runs, markers

    @property
    def _tolerance_s(self) -> float:
        jitter_s = float(np.clip(np.median(self._recent_late_s), 0, MAX_JITTER_S))
        return 0.6 / self._rate_hz + jitter_s / 2 + (COUNTED_SLACK_S if self._counted else 0)

    def _number(self, rows: NDArray[np.void]) -> tuple[Line, NDArray[np.int64]]:
        """Give the waiting rows their counters, and start a new line if they need one."""
        times_s, lost = rows["time_s"], rows["lost"]
        samples = self._next_sample + np.arange(len(rows))
        line = self._line or self._line_under(samples, times_s)
        for index in np.flatnonzero(lost):
            # A counter that restarts claims a loss for which there was no time.
            room_s = (times_s - line.at(samples))[index:].min() + TOO_EARLY_S / 2
            if lost[index] * line.period_s <= room_s:
                samples[index:] += lost[index]
        if self._line and (times_s - line.at(samples)).min() < -TOO_EARLY_S:
            samples += 1
            line = self._line_under(samples, times_s)
        self._line = line
        return line, samples

    def _line_under(self, samples: NDArray[np.int64], times_s: NDArray[np.float64]) -> Line:
        starts_s = times_s - (samples - samples[0]) / self._rate_hz
        return Line(self._rate_hz, int(samples[0]), float(starts_s.min()))

    def _emit(
        self,
        line: Line,
        rows: NDArray[np.void],
        samples: NDArray[np.int64],
        runs: list[Run],
        markers: list[Marker],
    ) -> None:
        fitted_s, period_s = line.at(samples), line.period_s
        change_s, limit_s = fitted_s[0] - self._next_s, SLEW_SAMPLES * period_s
        if samples[0] == self._next_sample and abs(change_s) < SLEW_BELOW_S:
            fitted_s -= change_s - np.clip(change_s, -limit_s, limit_s)
        gaps = np.flatnonzero(np.diff(samples) > 1) + 1
        for start, stop in pairwise([0, *gaps.tolist(), len(rows)]):
            part = rows[start:stop]
            timing = int(samples[start]), float(fitted_s[start]), period_s
            runs.append(Run(*timing, part["stamp_s"], part["values"]))
        markers += [Marker(float(fitted_s[i]), rows["code"][i]) for i in rows["code"].nonzero()[0]]
        self._next_sample, self._next_s = int(samples[-1]) + 1, float(fitted_s[-1]) + period_s
        line.add(samples, rows["time_s"])

    def _align(self, markers: tuple[Marker, ...], now_s: float) -> list[Marker]:
        """A marker is on the bridge's clock, or on the same wrong clock as the EEG, or lost."""
        aligned = []
        for marker in markers:
            readings_s = marker.stamp_s, marker.stamp_s + self._stamps.correction_s
            time_s = min(readings_s, key=lambda reading_s: abs(now_s - reading_s))
            if MARKER_AGE_S[0] <= now_s - time_s <= MARKER_AGE_S[1]:
                aligned.append(Marker(time_s, marker.code, marker.block, marker.probe))
            elif not self._warned:
                self._warned = True
                self._warn(
                    f"Markers are left out because the clocks differ, by {abs(now_s - time_s):.0f} "
                    "s. Have the program that sends them use LSL's own clock."
                )
        return aligned


def _rows(count: int, channels: int) -> NDArray[np.void]:
    times = [(name, "f8") for name in ("stamp_s", "time_s", "arrived_s")]
    return np.zeros(count, [("values", "f4", (channels,)), *times, ("lost", "i8"), ("code", "O")])
