"""uvicorn's WebSockets, with less work for each message."""

from typing import Any

from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol
from websockets.frames import Frame
from websockets.protocol import State

from sessions.sockets import SHORTCUT, Shortcut

_MESSAGES_READ_AHEAD = 2


class QuickSockets(WebSocketsSansIOProtocol):
    _shortcut: Shortcut | None = None

    async def run_asgi(self) -> None:
        scope: Any = self.scope
        self._shortcut = scope[SHORTCUT] = Shortcut()
        await super().run_asgi()

    def handle_text(self, event: Frame) -> None:
        # What is not plain ASCII is rare, and uvicorn knows how to refuse what is not UTF-8.
        data = bytes(event.data)
        if not (event.fin and data.isascii() and self._answer_at_once(data.decode())):
            super().handle_text(event)

    def handle_bytes(self, event: Frame) -> None:
        if not (event.fin and self._answer_at_once(bytes(event.data))):
            super().handle_bytes(event)

    def _answer_at_once(self, message: str | bytes) -> bool:
        """Use the socket's shortcut, unless an earlier message or an earlier reply is waiting."""
        answer = self._shortcut.answer if self._shortcut else None
        is_clear = self.queue.empty() and self.writable.is_set() and self.conn.state is State.OPEN
        reply = answer(message) if answer and is_clear else None
        if reply:
            self.conn.send_text(reply.encode())
            self.transport.write(b"".join(self.conn.data_to_send()))
        return reply is not None

    def send_receive_event_to_app(self) -> None:
        """uvicorn stops and starts reading for every message. This does so only once a few wait."""
        if self.read_paused or self.queue.qsize() >= _MESSAGES_READ_AHEAD:
            super().send_receive_event_to_app()
            return
        self.read_paused = True  # It does not pause what it believes to be paused.
        super().send_receive_event_to_app()
        self.read_paused = False
