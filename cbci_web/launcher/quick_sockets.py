"""uvicorn's WebSockets, with less work for each message.

Nearly every message is one whole WebSocket frame (RFC 6455, section 5.2), and its socket can answer
it at once. Only those are handled here. Every other byte goes to uvicorn, in its order.
"""

import struct
from typing import Any

from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.frames import Frame, apply_mask  # type: ignore[attr-defined]
from websockets.protocol import State

from sessions.sockets import SHORTCUT, Shortcut

_MESSAGES_READ_AHEAD = 2
_WHOLE_TEXT, _WHOLE_BINARY = 0x81, 0x82
_MASKED, _MASK_BYTES = 0x80, 4
# These two lengths mean that the real one follows.
_LONG_LENGTHS = {126: struct.Struct("!H"), 127: struct.Struct("!Q")}
_SHORT = min(_LONG_LENGTHS)


class QuickSockets(WebSocketsSansIOProtocol):
    _shortcut: Shortcut | None = None
    # The bytes that are still to come of a frame that uvicorn has begun to read. It is None while
    # the frames' bounds are not known, and then uvicorn reads everything.
    _unfinished: int | None = None

    async def run_asgi(self) -> None:
        scope: Any = self.scope
        self._shortcut = scope[SHORTCUT] = Shortcut()
        await super().run_asgi()

    def data_received(self, data: bytes) -> None:
        if self._unfinished is None:
            is_handshake = not self.handshake_initiated
            super().data_received(data)
            # A client must wait for the answer to its handshake before it sends a frame.
            if (
                is_handshake
                and self.handshake_initiated
                and data.find(b"\r\n\r\n") == len(data) - 4
            ):
                self._unfinished = 0
            return
        at, size = self._unfinished, len(data)
        if at:
            super().data_received(data[:at])
        while at < size and not self.transport.is_closing():
            if (bounds := _payload_bounds(data, at)) is None:
                self._unfinished = None
                super().data_received(data[at:])
                return
            start, stop = bounds
            if not (stop <= size and self._take_whole(data, data[at], start, stop)):
                super().data_received(data[at:stop])
            at = stop
        self._unfinished = max(0, at - size)

    def handle_bytes(self, event: Frame) -> None:
        """A network often delivers a frame of EEG in pieces, which uvicorn has put together."""
        if not (event.fin and self._answer_at_once(bytes(event.data))):
            super().handle_bytes(event)

    def _take_whole(self, data: bytes, kind: int, start: int, stop: int) -> bool:
        if kind not in (_WHOLE_TEXT, _WHOLE_BINARY) or self.frames:
            return False
        payload = apply_mask(data[start:stop], data[start - _MASK_BYTES : start])
        if kind == _WHOLE_BINARY:
            return self._answer_at_once(payload)
        # What is not plain ASCII is rare, and uvicorn knows how to refuse what is not UTF-8.
        return payload.isascii() and self._answer_at_once(payload.decode())

    def _answer_at_once(self, message: str | bytes) -> bool:
        """Use the socket's shortcut, unless an earlier message or an earlier reply is waiting."""
        answer = self._shortcut.answer if self._shortcut else None
        is_clear = self.queue.empty() and self.writable.is_set() and self.conn.state is State.OPEN
        reply = answer(message) if answer and is_clear else None
        if reply:
            self._send_text(reply.encode())
        return reply is not None

    def _send_text(self, text: bytes) -> None:
        if len(text) < _SHORT:
            self.transport.write(bytes((_WHOLE_TEXT, len(text))) + text)
        else:
            self.conn.send_text(text)
            self.transport.write(b"".join(self.conn.data_to_send()))

    def send_receive_event_to_app(self) -> None:
        """uvicorn stops and starts reading for every message. This does so only once a few wait."""
        if self.read_paused or self.queue.qsize() >= _MESSAGES_READ_AHEAD:
            super().send_receive_event_to_app()
            return
        self.read_paused = True  # It does not pause what it believes to be paused.
        super().send_receive_event_to_app()
        self.read_paused = False


def _payload_bounds(data: bytes, at: int) -> tuple[int, int] | None:
    """Find the payload of the frame that begins at `at`. It may end beyond `data`.

    Return None if the length has not all come, or if the frame is not masked as a client's must be.
    """
    if at + 1 == len(data) or (length := data[at + 1] - _MASKED) < 0:
        return None
    at += 2
    if length >= _SHORT:
        field = _LONG_LENGTHS[length]
        if at + field.size > len(data):
            return None
        (length,), at = field.unpack_from(data, at), at + field.size
    return at + _MASK_BYTES, at + _MASK_BYTES + length
