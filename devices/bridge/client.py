"""Streams one source to the server, through lost connections and pauses."""

import asyncio
import math
import random
from collections.abc import AsyncGenerator, Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NoReturn

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed, WebSocketException

from devices import protocol
from devices.bridge.address import socket_url
from devices.bridge.clock import Clock, ClockSync, steady_time
from devices.bridge.counter_fit import FittedTimeline
from devices.bridge.link import RefusedError, open_socket, race, receive, send
from devices.bridge.outbox import Outbox
from devices.bridge.sample_runs import ExactTimeline, Run
from devices.bridge.source import Block, Marker, Perceiver, Source, SourceError

HOLD_S = 600.0
FIRST_RETRY_S, LAST_RETRY_S = 0.25, 10.0
STANDBY_RETRY_S = 2.0
FLUSH_EVERY_S = 0.3
FIRST_PINGS, FIRST_PINGS_EVERY_S, PING_EVERY_S = 8, 0.015, 2.0
WELCOME_TIMEOUT_S = 30.0
SIGNAL_CHECK_S = 1.5
LEAD_S = protocol.MAX_AHEAD_S - 1

State = Literal["connecting", "streaming", "standby", "reconnecting", "warning"]


@dataclass(frozen=True)
class Status:
    state: State
    message: str


class BridgeStopped(Exception):  # noqa: N818
    """The server said that trying again will not help. The text is the server's."""


class Bridge:
    """`samples_sent` counts each sample once, and `samples_stored` those acknowledged.

    `on_status` hears of each change of state. A live source loses its oldest samples once
    `hold_s` of them are unacknowledged; an exact one is made to wait.
    """

    def __init__(
        self,
        server_url: str,
        token: str,
        source: Source,
        *,
        clock: Clock = steady_time,
        on_status: Callable[[Status], None] | None = None,
        hold_s: float = HOLD_S,
        sync: ClockSync | None = None,
    ) -> None:
        self.samples_sent = self.samples_stored = self.samples_dropped = 0
        self._url, self._token, self._source = socket_url(server_url), token, source
        self._clock, self._on_status, self._hold_s = clock, on_status, hold_s
        self._sync = sync or ClockSync()
        rate_hz = source.headset.rate_hz
        self._timeline = (
            ExactTimeline(rate_hz) if source.exact else FittedTimeline(rate_hz, self._warn)
        )
        self._outbox = Outbox(source.headset)
        self._status: Status | None = None
        self._retry_s = FIRST_RETRY_S
        self._recording_from_s = -math.inf  # +inf while on standby
        self._samples_read, self._dropping = 0, False
        self._synced, self._stopping = asyncio.Event(), asyncio.Event()
        self._flush_wanted = asyncio.Event()
        self._changed = asyncio.Event()

    @property
    def held_s(self) -> float:
        """How much EEG the server has yet to acknowledge."""
        return self._outbox.held_s

    async def run(self) -> None:
        """Return once the source has ended and the server has acknowledged all of it."""
        await race(self._stay_connected(), self._capture_and_drain())

    def stop(self) -> None:
        """Read no more of the source, so that `run` returns once what is held is stored."""
        self._stopping.set()

    async def _capture_and_drain(self) -> None:
        try:
            await race(self._capture(), self._watch_headset(), self._stopping.wait())
        except SourceError:
            with suppress(TimeoutError):  # what the headset gave before it failed is still good
                await asyncio.wait_for(self._drain(), LAST_RETRY_S)
            raise
        await self._drain()

    async def _drain(self) -> None:
        self._enqueue(*self._timeline.finish())
        self._flush_wanted.set()
        await self._until(lambda: self._outbox.empty)

    async def _watch_headset(self) -> NoReturn:
        await self._synced.wait()
        was_silent = False
        while True:
            before = self._samples_read
            await asyncio.sleep(SIGNAL_CHECK_S)
            expected = SIGNAL_CHECK_S * self._source.headset.rate_hz
            silent = not self._source.exact and self._samples_read - before < expected / 4
            if silent and not was_silent:
                self._warn("No signal from the headset. Check that it is on and in range.")
            elif was_silent and not silent and self._on_status and self._status:
                self._on_status(self._status)
            was_silent = silent

    async def _capture(self) -> None:
        await self._synced.wait()
        blocks = self._source.blocks()
        try:
            async for block in blocks:
                self._take(block)
                if self._source.exact:
                    await self._wait_for_room()
                else:
                    self._drop_excess()
                await asyncio.sleep(0)  # a source that never waits must not starve the socket
        finally:
            if isinstance(blocks, AsyncGenerator):
                await blocks.aclose()

    def _take(self, block: Block) -> None:
        named, given = len(self._source.headset.channels), block.samples.shape[1]
        if named != given:
            raise SourceError(f"The headset names {named} channels and sends {given}.")
        self._samples_read += len(block.samples)
        self._enqueue(*self._timeline.place(block, self._clock()))

    def _enqueue(self, runs: list[Run], markers: list[Marker]) -> None:
        from_s = self._recording_from_s
        if from_s == math.inf:
            return
        runs = [run[math.ceil(max(0, from_s - run.start_s) / run.period_s) :] for run in runs]
        markers = [marker for marker in markers if marker.stamp_s >= from_s]
        self._outbox.add(runs, markers, self._sync.offset_s)
        self._changed.set()

    async def _wait_for_room(self) -> None:
        await self._until(lambda: not self._outbox.unsent)
        if self._outbox.held_s >= self._hold_s:
            self._flush_wanted.set()
            await self._until(lambda: self._outbox.held_s < self._hold_s)
            self._flush_wanted.clear()

    def _drop_excess(self) -> None:
        dropped = self._outbox.trim(self._hold_s)
        self.samples_dropped += dropped
        if dropped and not self._dropping:
            self._dropping = True
            self._warn(
                f"The server has stored nothing for {self._hold_s / 60:g} minutes, "
                "so the oldest EEG is being dropped."
            )

    async def _stay_connected(self) -> NoReturn:
        self._report("connecting", "Connecting to the server.")
        while True:
            try:
                await self._converse()
            except RefusedError as error:
                if error.refusal.action == "stop":
                    raise BridgeStopped(error.refusal.message) from None
                if error.refusal.action == "standby":
                    self._stand_by(error.refusal.message)
                    await asyncio.sleep(STANDBY_RETRY_S * random.uniform(0.5, 1))
                    continue
                reason = error.refusal.message
            except ConnectionClosed as closed:
                said = closed.rcvd.reason if closed.rcvd else ""
                reason = said or "The connection to the server was lost."
            except (OSError, WebSocketException, protocol.ProtocolError) as error:
                reason = f"The server cannot be reached ({str(error) or 'no answer'})."
            self._report("reconnecting", f"{reason} Trying again.")
            await asyncio.sleep(self._retry_s * random.uniform(0.5, 1))
            self._retry_s = min(2 * self._retry_s, LAST_RETRY_S)

    def _stand_by(self, message: str) -> None:
        self._outbox = Outbox(self._source.headset)
        if self._synced.is_set():  # until then the source is unread, so nothing is to be withheld
            self._recording_from_s = math.inf
        self._changed.set()
        self._report("standby", message)

    async def _converse(self) -> None:
        async with open_socket(self._url, self._token) as socket:
            hello = self._source.headset.hello(
                self._outbox.stream, wants_stimuli=isinstance(self._source, Perceiver)
            )
            await send(socket, hello)
            async with asyncio.timeout(WELCOME_TIMEOUT_S):
                welcome = await receive(socket)
            if not isinstance(welcome, protocol.Welcome):
                raise protocol.ProtocolError(f"it answered the header with {welcome.type}")
            if self._recording_from_s == math.inf:
                self._recording_from_s = self._clock()
            self._outbox.rewind()
            self._acknowledge(welcome.next_frame)
            self._report("streaming", "Connected. EEG is being sent.")
            await race(
                self._listen(socket), self._ping(socket), self._post(socket), self._flush(socket)
            )

    async def _listen(self, socket: ClientConnection) -> NoReturn:
        while True:
            match await receive(socket):
                case protocol.Pong(sent_s=sent_s, server_s=server_s):
                    self._sync.add(sent_s, server_s, self._clock())
                    if self._sync.round_trips >= FIRST_PINGS:
                        self._synced.set()
                case protocol.Ack(next_frame=next_frame):
                    self._acknowledge(next_frame)
                case protocol.Stimuli(stimuli=stimuli) if isinstance(self._source, Perceiver):
                    self._source.perceive(stimuli, self._sync.offset_s)

    def _acknowledge(self, next_frame: int) -> None:
        if stored := self._outbox.acknowledge(next_frame):
            self.samples_stored += stored
            # Only progress ends the back-off: a server may welcome and then refuse, over and over.
            self._retry_s, self._dropping = FIRST_RETRY_S, False
        self._changed.set()

    async def _ping(self, socket: ClientConnection) -> NoReturn:
        sent = 0
        while True:
            await send(socket, protocol.Ping(sent_s=self._clock()))
            sent += 1
            await asyncio.sleep(FIRST_PINGS_EVERY_S if sent < FIRST_PINGS else PING_EVERY_S)

    async def _post(self, socket: ClientConnection) -> NoReturn:
        outbox = self._outbox
        while True:
            await self._until(lambda: bool(outbox.unsent))
            parcel = outbox.unsent[0]
            early_s = parcel.end_s - (self._clock() + self._sync.offset_s) - LEAD_S
            if early_s > 0:
                await asyncio.sleep(min(early_s, 1))
                continue
            outbox.unacknowledged.append(outbox.unsent.popleft())
            if not parcel.was_sent:
                parcel.was_sent = True
                self.samples_sent += parcel.samples
            self._changed.set()
            await send(socket, parcel.data)
            await asyncio.sleep(0)  # a long backlog must not keep the reader waiting

    async def _flush(self, socket: ClientConnection) -> NoReturn:
        while True:
            await self._flush_wanted.wait()
            await send(socket, protocol.Flush())
            await asyncio.sleep(FLUSH_EVERY_S)

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._changed.clear()
            await self._changed.wait()

    def _report(self, state: State, message: str) -> None:
        status = Status(state, message)
        if self._on_status and status != self._status:
            self._on_status(status)
        self._status = status

    def _warn(self, message: str) -> None:
        if self._on_status:
            self._on_status(Status("warning", message))
