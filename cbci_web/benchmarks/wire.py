"""A WebSocket client with no tasks of its own, so that thousands fit beside the server."""

import asyncio
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Self, cast

from websockets.client import ClientProtocol
from websockets.frames import Frame, Opcode
from websockets.protocol import State
from websockets.uri import parse_uri

# The head of a WebSocket frame: its kind, its length, and a masking key.
_SHORT, _LONG = struct.Struct("!BB4x"), struct.Struct("!BBH4x")


@dataclass
class Exchange:
    """One message from a client, when it was sent, and what the server said before the next."""

    at_s: float
    message: bytes | str
    replies: list[str] = field(default_factory=list)


class Wire(asyncio.Protocol):
    """One connection. While `log` is a list, the traffic is added to it."""

    def __init__(self, protocol: ClientProtocol, on_text: Callable[["Wire", str], None]) -> None:
        self._protocol, self._on_text = protocol, on_text
        self._loop = asyncio.get_running_loop()
        self.answered, self.closed = asyncio.Event(), asyncio.Event()
        self.log: list[Exchange] | None = None

    @classmethod
    async def open(
        cls, url: str, headers: Mapping[str, str], on_text: Callable[["Wire", str], None]
    ) -> Self:
        address = parse_uri(url)
        protocol = ClientProtocol(address)
        request = protocol.connect()
        request.headers.update(headers)
        protocol.send_request(request)
        wire = cls(protocol, on_text)
        await wire._loop.create_connection(lambda: wire, address.host, address.port)
        await wire.answered.wait()
        return wire

    def send(self, message: bytes | str) -> None:
        """Do nothing if the connection has closed."""
        if self._protocol.state is not State.OPEN or self.closed.is_set():
            return
        # Masking with a key of zeros changes nothing, and saves the load generator its cost.
        kind, data = (0x81, message.encode()) if isinstance(message, str) else (0x82, message)
        is_short = len(data) < 126
        head = (
            _SHORT.pack(kind, 0x80 | len(data)) if is_short else _LONG.pack(kind, 0xFE, len(data))
        )
        self._transport.write(head + data)
        if self.log is not None:
            self.log.append(Exchange(self._loop.time(), message))

    def close(self) -> None:
        self._transport.close()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._write()

    def data_received(self, data: bytes) -> None:
        self._protocol.receive_data(data)
        self._write()
        self.answered.set()
        for event in self._protocol.events_received():
            if isinstance(event, Frame) and event.opcode is Opcode.TEXT:
                text = bytes(event.data).decode()
                if self.log:
                    self.log[-1].replies.append(text)
                self._on_text(self, text)

    def connection_lost(self, error: Exception | None) -> None:
        self.answered.set()
        self.closed.set()

    def _write(self) -> None:
        for data in self._protocol.data_to_send():
            self._transport.write(data)
