"""Simulated people who hear tones or speech, and see flashes. They prove plumbing, not accuracy."""

import asyncio
import math
import threading
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from devices.bridge.clock import Clock, steady_time
from devices.bridge.noise import Noise, peak_filter, pink_filter
from devices.bridge.source import Block, Headset, Marker
from devices.bridge.speech_response import SpeechResponse

Floats = NDArray[np.float64]

HEADSETS: tuple[tuple[tuple[str, ...], float], ...] = (
    (("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"), 250.0),
    (("Fz", "Cz", "Pz", "Oz"), 256.0),
    (("Fp1", "Fp2", "C3", "C4", "P3", "P4"), 200.0),
    (("Fz", "Cz", "Pz"), 500.0),
)
NOISE_UV = 7.5
P300_UV = (7.0, 9.5)
DOUBT_UV = 25.0
# Several times a real response, so that a small group shows its script clearly.
SPEECH_UV = 2.5
SOUND_DELAY_S = (0.1, 0.5)
# Speech that is ignored keeps this part of the response.
IGNORED_SPEECH = 0.3
BLINK_UV, BLINK_EVERY_S = 90.0, 8.0

# Where each row of the 10-10 system lies, from the forehead (0) to the back of the head (1).
_ROWS = {"FP": 0.0, "AF": 0.12, "F": 0.25, "FC": 0.38, "CP": 0.62, "P": 0.75, "PO": 0.88, "O": 1.0}


@dataclass(frozen=True)
class _Wave:
    """A Gaussian bump, with its peak voltage at each channel."""

    peak_s: float
    width_s: float
    peak_uv: Floats


class SimulatedPerson:
    """1/f noise, alpha and blinks, and a response to each tone that `hear` is told of."""

    def __init__(
        self,
        seed: int,
        *,
        channels: Sequence[str] = HEADSETS[0][0],
        rate_hz: float = HEADSETS[0][1],
        p300_uv: float | None = None,
    ) -> None:
        self.headset = Headset(tuple(channels), rate_hz, model="Simulated headset", simulated=True)
        traits, noise, alpha, self._blinks, self._trials = np.random.default_rng(seed).spawn(5)
        drawn_uv = traits.uniform(*P300_UV)
        self.p300_uv = drawn_uv if p300_uv is None else p300_uv
        self.p300_latency_s = traits.uniform(0.30, 0.42)

        rows = np.array([_ROWS.get(name.upper().rstrip("Z0123456789"), 0.5) for name in channels])
        self._p300_map = _bell(rows, 0.7, 0.35)
        self._early_map = _bell(rows, 0.4, 0.3)
        self._visual_map = _bell(rows, 1.0, 0.2)
        self._blink_map = np.exp(-rows / 0.2)
        self._alpha_map = traits.uniform(3, 6) * _bell(rows, 1.0, 0.35)
        # Neighbouring electrodes share most of their noise.
        shared = 0.7 * _bell(rows[:, None], rows, 0.4) + 0.3 * np.eye(len(rows))
        self._noise_mix = NOISE_UV * np.linalg.cholesky(shared).T
        self._noise = Noise(noise, pink_filter(rate_hz), len(rows))
        self._alpha = Noise(alpha, peak_filter(traits.uniform(9, 11.5), 8, rate_hz), 1)

        self.speech = SpeechResponse(delay_s=traits.uniform(*SOUND_DELAY_S))
        self._waves: list[_Wave] = []
        self._next_blink_s = -math.inf
        self._lock = threading.Lock()

    def hear(self, onset_s: float, pitch_hz: float, attended: bool) -> None:
        """Respond to a tone. Any thread may call this, at any time before the samples are made.

        Pass `attended=True` only for a target that the person attends to: it adds the P300.
        """
        # Low tones give a larger and later N1 and P2, whether or not anyone listens.
        octaves_down = math.log2(1000 / pitch_hz)
        early_uv, late_s = 3.0 * 1.3**octaves_down * self._early_map, 0.006 * octaves_down
        with self._lock:
            self._waves.append(_Wave(onset_s + 0.10 + late_s, 0.02, -early_uv))
            self._waves.append(_Wave(onset_s + 0.18 + late_s, 0.03, 0.7 * early_uv))
            if attended:
                self._waves.append(self._p300(onset_s))

    def hear_speech(self, first_s: float, loudness: ArrayLike, attention: float) -> None:
        """Respond to the next piece of speech, on the same terms as `hear`.

        `loudness` is (n,) at 64 Hz from `first_s` on, with NaN for a mute. `attention` is 0 to 1.
        """
        with self._lock:
            self.speech.add(first_s, loudness, IGNORED_SPEECH + (1 - IGNORED_SPEECH) * attention)

    def see(self, onset_s: float, attended: bool) -> None:
        """Respond to a flash, on the same terms as `hear`."""
        with self._lock:
            self._waves.append(_Wave(onset_s + 0.11, 0.02, 2.0 * self._visual_map))
            if attended:
                self._waves.append(self._p300(onset_s))

    def doubt(self, answered_s: float) -> None:
        """Follow an answer with the frontal dip that a slip gives."""
        with self._lock:
            self._waves.append(_Wave(answered_s + 0.08, 0.08, -DOUBT_UV * self._early_map))

    def _p300(self, onset_s: float) -> _Wave:
        peak_s = onset_s + self._trials.normal(self.p300_latency_s, 0.02)
        size_uv = self.p300_uv * self._trials.uniform(0.75, 1.25)
        return _Wave(peak_s, 0.07, size_uv * self._p300_map)

    def render(self, start_s: float, count: int) -> NDArray[np.float32]:
        """Make the next `count` samples, in µV, shape (count, channels). Time only goes forward."""
        times_s = start_s + np.arange(count) / self.headset.rate_hz
        eeg = self._noise.next(count) @ self._noise_mix + self._alpha.next(count) * self._alpha_map
        for wave in self._waves_between(start_s, start_s + count / self.headset.rate_hz):
            reach_s = 4 * wave.width_s
            part = slice(*np.searchsorted(times_s, [wave.peak_s - reach_s, wave.peak_s + reach_s]))
            eeg[part] += _bell(times_s[part, None], wave.peak_s, wave.width_s) * wave.peak_uv
        with self._lock:
            eeg += self.speech.at(times_s)[:, None] * (SPEECH_UV * self._early_map)
        return eeg.astype(np.float32)

    def _waves_between(self, start_s: float, end_s: float) -> list[_Wave]:
        with self._lock:
            if self._next_blink_s < start_s:
                self._next_blink_s = start_s + 1 + self._blinks.exponential(BLINK_EVERY_S)
            while self._next_blink_s < end_s + 1:
                self._waves.append(_Wave(self._next_blink_s, 0.06, BLINK_UV * self._blink_map))
                self._next_blink_s += 1 + self._blinks.exponential(BLINK_EVERY_S)
            begun = [wave for wave in self._waves if wave.peak_s - 4 * wave.width_s < end_s]
            self._waves = [wave for wave in self._waves if wave.peak_s + 4 * wave.width_s > end_s]
        return begun


def audience(count: int, seed: int) -> list[SimulatedPerson]:
    """People with different headsets. Of four or more, one has no P300: the seventh or the last."""
    seeds = np.random.SeedSequence(seed).generate_state(count).tolist()
    without_p300 = max(3, min(6, count - 1))
    people = []
    for seat, own_seed in enumerate(seeds):
        channels, rate_hz = HEADSETS[seat % len(HEADSETS)]
        p300_uv = 0.0 if seat == without_p300 else None
        people.append(
            SimulatedPerson(own_seed, channels=channels, rate_hz=rate_hz, p300_uv=p300_uv)
        )
    return people


class SimulatedSource:
    """Streams a person until `stop`. A `start_s` in the past is caught up as fast as possible.

    Give it the bridge's `clock`. Samples are made `lag_s` after their time, which leaves that
    long to tell the person of a tone that has already sounded.
    """

    exact = True

    def __init__(
        self,
        person: SimulatedPerson,
        *,
        start_s: float | None = None,
        clock: Clock = steady_time,
        frame_s: float = 0.1,
        lag_s: float = 0.0,
    ) -> None:
        self.person, self.headset = person, person.headset
        self._start_s, self._clock, self._frame_s, self._lag_s = start_s, clock, frame_s, lag_s
        self._markers: list[Marker] = []
        self._lock = threading.Lock()
        self._stopped = False

    def mark(self, marker: Marker) -> None:
        """Send `marker` with the block that holds its time, or the next if that one has gone."""
        with self._lock:
            self._markers.append(marker)

    def stop(self) -> None:
        self._stopped = True

    async def blocks(self) -> AsyncIterator[Block]:
        rate_hz = self.headset.rate_hz
        start_s = self._clock() if self._start_s is None else self._start_s
        least, made = max(1, round(self._frame_s * rate_hz)), 0
        while not self._stopped:
            due = math.floor((self._clock() - self._lag_s - start_s) * rate_hz) - made
            if due < least:
                await asyncio.sleep(min((least - due) / rate_hz, self._frame_s))
                continue
            count = min(due, math.floor(rate_hz))
            stamps_s = start_s + np.arange(made, made + count) / rate_hz
            made += count
            samples = self.person.render(float(stamps_s[0]), count)
            yield Block(samples, stamps_s, self._markers_before(start_s + made / rate_hz))

    def _markers_before(self, end_s: float) -> tuple[Marker, ...]:
        with self._lock:
            due = [marker for marker in self._markers if marker.stamp_s < end_s]
            self._markers = [marker for marker in self._markers if marker.stamp_s >= end_s]
        return tuple(sorted(due, key=lambda marker: marker.stamp_s))


def _bell(x: Floats, centre: Floats | float, width: float) -> Floats:
    return np.exp(-0.5 * ((x - centre) / width) ** 2)
