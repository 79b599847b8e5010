"""A stretch of simulated EEG, and sources that play it to real bridges.

Making each person's EEG afresh would cost the load generator more than the server spends on it.
"""

import asyncio
from collections.abc import AsyncIterator

import numpy as np

from analytics.science.p300.calibration import Calibration, calibrate
from analytics.science.p300.epochs import cut_epochs, window_samples
from devices.bridge.clock import steady_time
from devices.bridge.simulator import SimulatedPerson
from devices.bridge.source import FRAME_S, Block, Marker

RATE_HZ = 250
LOOP_S = 60
CALIBRATION_S = 200
_TARGET_EVERY = 4


class Tape:
    """8 channels at 250 Hz: a calibration with a tone each second, and a loop of targets."""

    def __init__(self) -> None:
        person = SimulatedPerson(seed=0)
        for second in range(1, CALIBRATION_S + LOOP_S):
            is_target = second >= CALIBRATION_S or second % _TARGET_EVERY == 0
            person.hear(second, 500 if is_target else 1000, attended=is_target)
        samples = person.render(0, (CALIBRATION_S + LOOP_S) * RATE_HZ)
        self.headset = person.headset
        self.calibration, self.loop = np.split(samples, [CALIBRATION_S * RATE_HZ])
        self.tones = {s: s % _TARGET_EVERY == 0 for s in range(1, CALIBRATION_S - 1)}

    def windows(self) -> np.ndarray:
        """The raw window of each calibration tone, shape (tones, channels, samples)."""
        before, after = window_samples(RATE_HZ)
        return np.stack(
            [self.calibration[s * RATE_HZ - before : s * RATE_HZ + after].T for s in self.tones]
        )

    def fit(self) -> Calibration:
        epochs = cut_epochs(self.windows(), RATE_HZ)
        return calibrate(epochs, list(self.tones.values()), self.headset.channels)


class TapePlayer:
    """A source that hears probe k at `start_s + 1 + k`.

    `phase_s` shifts where its frames begin, so that a crowd's frames do not all come at once.
    """

    exact = True

    def __init__(self, tape: Tape, start_s: float, phase_s: float) -> None:
        self.headset, self._tape = tape.headset, tape
        self._start_s, self._size = start_s, round(FRAME_S * RATE_HZ)
        self._first_size = 1 + round(phase_s * RATE_HZ)

    async def blocks(self) -> AsyncIterator[Block]:
        loop, start, stop = self._tape.loop, 0, self._first_size
        while True:
            await asyncio.sleep(self._start_s + stop / RATE_HZ - steady_time())
            positions = np.arange(start, stop)
            if (second := (stop - 1) // RATE_HZ) > max(0, (start - 1) // RATE_HZ):
                markers = self._markers(second)
            else:
                markers = ()
            samples = loop.take(positions, axis=0, mode="wrap")
            yield Block(samples, self._start_s + positions / RATE_HZ, markers)
            start, stop = stop, stop + self._size

    def _markers(self, second: int) -> tuple[Marker, ...]:
        return (Marker(self._start_s + second, "target", probe=second - 1),)


class Latecomer(TapePlayer):
    """Sends a whole calibration from the past, and from second `cue_at` on is in the meeting."""

    def __init__(self, tape: Tape, start_s: float, phase_s: float, cue_at: int) -> None:
        super().__init__(tape, start_s, phase_s)
        self._cue_at = cue_at

    async def blocks(self) -> AsyncIterator[Block]:
        from_s = self._start_s - CALIBRATION_S
        for second in range(CALIBRATION_S):
            positions = np.arange(second * RATE_HZ, (second + 1) * RATE_HZ)
            code = {True: "target", False: "standard", None: None}[self._tape.tones.get(second)]
            markers = (Marker(from_s + second, code, "attend"),) if code else ()
            yield Block(self._tape.calibration[positions], from_s + positions / RATE_HZ, markers)
        async for block in super().blocks():
            yield block

    def _markers(self, second: int) -> tuple[Marker, ...]:
        if second != self._cue_at:
            return super()._markers(second) if second > self._cue_at else ()
        cue = Marker(self._start_s + second - 0.001, "calibrate", "calibrate")
        return (cue, *super()._markers(second))
