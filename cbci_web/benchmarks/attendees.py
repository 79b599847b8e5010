"""A simulated person's headset and page. They send what the real ones do, at the same times."""

import asyncio
import json
import math
import random
import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any
from uuid import uuid4

import numpy as np
from numpy.typing import NDArray

from cbci_web.benchmarks import pacer
from cbci_web.benchmarks.crowd import RATE_HZ
from cbci_web.benchmarks.wire import Exchange, Wire
from devices.bridge.client import FIRST_PINGS, FLUSH_EVERY_S, PING_EVERY_S
from devices.bridge.simulator import SimulatedPerson
from devices.bridge.source import FRAME_S
from devices.protocol import Event, EventFrame, SampleFrame

OUTPUT_LATENCY_S = 0.02
_FRAME_SAMPLES = round(FRAME_S * RATE_HZ)
_REMEMBERED_S = 120
_RETRY_S = (0.5, 2.0)
_PRESENCE = json.dumps(
    {"type": "presence", "has_sound": True, "output_latency_s": OUTPUT_LATENCY_S}
)


class Head:
    """The EEG that the whole crowd shares, from `start_s` on.

    `finish_lines` lists, in order, the moments up to which the server needs EEG for a result.
    `left_at[k]` is when the last headset sent the EEG up to line k. From the second
    `marks_from` on, headsets report a target every second, as a bridge with its own tones does.
    """

    def __init__(self, start_s: float) -> None:
        self.person, self.start_s = SimulatedPerson(seed=0), start_s
        self.marks_from = math.inf
        self.finish_lines: list[float] = []
        self.left_at: dict[int, float] = {}
        self._encoded = lru_cache(maxsize=RATE_HZ)(self._encode)
        channels = len(self.person.headset.channels)
        self._ring, self._made = np.zeros((_REMEMBERED_S, RATE_HZ, channels), np.float32), 0

    def frame(self, number: int, start: int) -> bytes:
        """Return the frame that begins at this sample. Many people send the same samples."""
        whole = self._encoded(start)
        return whole[:1] + number.to_bytes(4, "little") + whole[5:]

    def _encode(self, start: int) -> bytes:
        positions = np.arange(start, start + _FRAME_SAMPLES)
        stamps_s = self.start_s + positions / RATE_HZ
        samples = self._samples(positions)
        return SampleFrame(0, start, float(stamps_s[0]), 1 / RATE_HZ, stamps_s, samples).encode()

    def _samples(self, positions: NDArray[np.int64]) -> NDArray[np.float32]:
        while self._made * RATE_HZ <= positions[-1]:
            second = self.person.render(self.start_s + self._made, RATE_HZ)
            self._ring[self._made % _REMEMBERED_S] = second
            self._made += 1
        return self._ring.reshape(-1, self._ring.shape[-1]).take(positions, axis=0, mode="wrap")


class Client:
    """Stays connected to one socket until it is cancelled."""

    def __init__(self, url: str, headers: Mapping[str, str]) -> None:
        self._url, self._headers = url, headers
        self._wire: Wire | None = None
        self.is_in = asyncio.Event()
        self.connections = 0

    async def run(self) -> None:
        while True:
            with suppress(OSError):
                self._wire = await Wire.open(self._url, self._headers, self._take)
                self.connections += 1
                try:
                    self.opened()
                    await self._wire.closed.wait()
                finally:
                    self._wire.close()
            self.is_in.clear()
            await asyncio.sleep(random.uniform(*_RETRY_S))

    def keep_log(self, log: list[Exchange] | None) -> None:
        if self._wire:
            self._wire.log = log

    def send(self, message: bytes | str) -> None:
        if self._wire:
            self._wire.send(message)

    def ping(self) -> None:
        self.send(f'{{"type":"ping","sent_s":{time.time()}}}')

    def opened(self) -> None:
        """Say whatever the client says first."""

    def hear(self, message: dict[str, Any]) -> None:
        raise NotImplementedError

    def _take(self, wire: Wire, text: str) -> None:
        self._wire = wire
        if not text.startswith('{"type":"pong"'):  # This crowd has the server's own clock.
            self.hear(json.loads(text))


class Headset(Client):
    """Holds its frames until they are acknowledged."""

    def __init__(self, url: str, headers: Mapping[str, str], head: Head) -> None:
        super().__init__(url, headers)
        self._head, self._stream = head, uuid4()
        self._held: deque[tuple[int, bytes]] = deque()
        self._frames = self._next_line = self.samples_sent = 0
        self._has_begun = self._has_finished = False
        self._ping_at_s = 0.0

    def opened(self) -> None:
        self.send(self._head.person.headset.hello(self._stream).model_dump_json())

    def hear(self, message: dict[str, Any]) -> None:
        while self._held and self._held[0][0] < message.get("next_frame", 0):
            self._held.popleft()
        if message["type"] == "welcome":
            self.is_in.set()
            for _ in range(FIRST_PINGS):
                self.ping()
            for _, data in self._held:
                self.send(data)
            if not self._has_begun:
                self._has_begun = True
                from_s = max(0, time.time() - self._head.start_s) + random.uniform(0, FRAME_S)
                self._plan_frame(math.ceil(from_s * RATE_HZ))

    async def finish(self) -> None:
        """Stop recording, and return once everything is acknowledged."""
        self._has_finished = True
        while self._held:
            if self.is_in.is_set():
                self.send('{"type":"flush"}')
            await asyncio.sleep(10 * FLUSH_EVERY_S)

    def _plan_frame(self, start: int) -> None:
        due_s = self._head.start_s + (start + _FRAME_SAMPLES) / RATE_HZ
        pacer.call_at(due_s, partial(self._send_frame, start))

    def _send_frame(self, start: int) -> None:
        if self._has_finished:
            return
        head, stop = self._head, start + _FRAME_SAMPLES
        end_s = head.start_s + stop / RATE_HZ
        self._post(head.frame(self._frames, start))
        self.samples_sent += _FRAME_SAMPLES
        second = (stop - 1) // RATE_HZ
        if second >= head.marks_from and second > (start - 1) // RATE_HZ:
            probe = int(second - head.marks_from)
            target = Event(onset_s=head.start_s + second, code="target", probe=probe)
            self._post(EventFrame(self._frames, (target,)).encode())
        lines = head.finish_lines
        while self._next_line < len(lines) and lines[self._next_line] <= end_s:
            head.left_at[self._next_line] = time.time()
            self._next_line += 1
        if end_s >= self._ping_at_s and self.is_in.is_set():
            self._ping_at_s = end_s + PING_EVERY_S - FRAME_S / 2
            self.ping()
        self._plan_frame(stop)

    def _post(self, data: bytes) -> None:
        self._held.append((self._frames, data))
        self._frames += 1
        if self.is_in.is_set():
            self.send(data)


class Page(Client):
    """Answers every beat, and reports each tone and flash that it was told to give."""

    def __init__(self, url: str, headers: Mapping[str, str]) -> None:
        super().__init__(url, headers)
        self.state: dict[str, Any] = {}
        self._changed = asyncio.Event()
        self._planned_until_s = 0.0
        self._pictures: list[tuple[str, float]] = []
        self._flashes: deque[dict[str, float]] = deque()

    async def shows(self, **wanted: object) -> None:
        """Return once the page's state has these values."""
        while any(self.state.get(name) != value for name, value in wanted.items()):
            self._changed.clear()
            await self._changed.wait()

    def hear(self, message: dict[str, Any]) -> None:
        if message["type"] != "state":
            return
        self.state, now_s = message, time.time()
        self.is_in.set()
        self._changed.set()
        for tone in message["tones"]:
            if not self._is_new(tone["at_s"]):
                continue
            if picture := tone.get("picture"):
                self._pictures.append((tone["id"], tone["at_s"]))
                if picture == tone["counted"]:
                    seen, self._pictures = {"type": "seen", "onsets": self._pictures}, []
                    pacer.call_at(tone["at_s"], partial(self.send, json.dumps(seen)))
            else:
                heard = f'{{"type":"heard","id":"{tone["id"]}","onset_s":{tone["at_s"]}}}'
                pacer.call_at(tone["at_s"] + tone["duration_s"], partial(self.send, heard))
        if round_ := message["round"]:
            self._follow(round_, now_s)
        self.send(_PRESENCE)
        self.ping()

    def _follow(self, round_: dict[str, Any], now_s: float) -> None:
        for flash in round_["stimuli"]:
            if self._is_new(onset_s := round_["started_s"] + flash["offset_s"]):
                self._flashes.append({"number": flash["number"], "onset_s": onset_s})
        seen = []
        while self._flashes and self._flashes[0]["onset_s"] < now_s:
            seen.append(self._flashes.popleft())
        if seen:
            self.send(json.dumps({"type": "shown", "round": round_["id"], "seen": seen}))

    def _is_new(self, at_s: float) -> bool:
        is_new = at_s > self._planned_until_s
        self._planned_until_s = max(at_s, self._planned_until_s)
        return is_new
