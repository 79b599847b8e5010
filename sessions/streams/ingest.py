"""The socket that bridges stream to (docs/protocol.md)."""

import time
from contextlib import suppress

from asgiref.sync import sync_to_async
from django.db import DatabaseError
from kombu.exceptions import OperationalError
from redis import RedisError

from devices import protocol, registry
from devices.models import Device
from devices.protocol import Ack, Flush, Frame, Hello, Ping, Pong, ProtocolError, Refusal, Welcome
from sessions.models import Recording, Session
from sessions.signals import events_due
from sessions.sockets import FORBIDDEN, TRY_AGAIN, Socket, with_database
from sessions.streams import admission
from sessions.streams.admission import RefusedError
from sessions.streams.idle_watch import IdleWatch
from sessions.streams.intake import Intake

HELLO_WITHIN_S = 20
MOST_MESSAGES_A_SECOND = 200
# Whatever goes wrong becomes a refusal, which tells the bridge what to do.
REFUSABLE = (RefusedError, ProtocolError, RedisError, OperationalError, DatabaseError)


class BridgeSocket(Socket):
    channel_layer_alias = "none"  # EEG never travels on the channel layer, which may drop messages.

    device: Device
    hello: Hello | None = None
    recording: Recording
    intake: Intake | None = None
    acknowledged = 0
    messages = (0, 0)
    is_refused = False

    async def connect(self) -> None:
        self.idle = IdleWatch()
        await self.accept()
        try:
            await self.sign_in()
            self.keep_doing(self.watch_while_idle())
        except REFUSABLE as error:
            await self.refuse(error)

    async def sign_in(self) -> None:
        token = self.header(b"authorization").removeprefix("Bearer ")
        device = await with_database(registry.authenticate)(token)
        if device is None:
            raise RefusedError("stop", admission.UNKNOWN_TOKEN)
        self.device = device

    def admit(self, hello: Hello) -> Recording:
        return admission.admit(self.device, hello)

    def check_access(self) -> None:
        admission.recordable(self.device)

    def answer_at_once(self, message: str | bytes) -> str | None:
        if self.is_refused:
            return ""
        with suppress(*REFUSABLE):  # `receive` meets the same fault, and refuses.
            if isinstance(message, bytes):
                frame, now_s = self.checked_frame(message)
                return "" if self.opened().add_at_once(frame, message, now_s) else None
            if isinstance(ping := protocol.parse_bridge_message(message), Ping):
                self.count_message()
                return Pong(sent_s=ping.sent_s, server_s=time.time()).model_dump_json()
        return None

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        try:
            if text_data is None:
                frame, now_s = self.checked_frame(data := bytes_data or b"")
                await self.opened().add(frame, data, now_s)
                await self.acknowledge_news()
                return
            self.count_message()
            match protocol.parse_bridge_message(text_data):
                case Hello() as hello:
                    await self.welcome(hello)
                case Flush():
                    await self.flush()
        except REFUSABLE as error:
            await self.refuse(error)

    async def welcome(self, hello: Hello) -> None:
        if self.hello:
            raise ProtocolError("A connection has one header, and this is its second.")
        self.hello = hello
        async with admission.turn():
            self.recording = await with_database(self.admit)(hello)
            intake = Intake(self.recording, hello, self.note_news)
            self.acknowledged = await intake.open()
            # Consent withdrawn just before the gate was taken would have found no gate to close.
            await with_database(self.check_access)()
        self.intake = intake
        self.idle.touch()
        await self.say(Welcome(next_frame=self.acknowledged))

    def checked_frame(self, data: bytes) -> tuple[Frame, float]:
        hello, frame, now_s = self.opened().hello, protocol.decode_frame(data), time.time()
        protocol.check_frame(frame, hello, now_s)
        self.idle.touch()
        return frame, now_s

    def note_news(self) -> None:
        if not self.has_ended:
            self.keep_doing(self.pass_on_news())

    async def pass_on_news(self) -> None:
        intake = self.opened()
        try:
            if intake.wants_pass:
                intake.wants_pass = False
                tell = sync_to_async(events_due.send, thread_sensitive=False)
                await tell(Session, session_id=self.recording.attendance.session_id)
            await intake.settle()
            await self.acknowledge_news()
        except REFUSABLE as error:
            await self.refuse(error)

    async def flush(self) -> None:
        await self.opened().check()
        await self.acknowledge()
        await self.opened().ask_to_store()

    def count_message(self) -> None:
        second, count = self.messages
        now = int(time.monotonic())
        self.messages = now, count + 1 if now == second else 1
        if self.messages[1] > MOST_MESSAGES_A_SECOND:
            raise ProtocolError(
                f"More than {MOST_MESSAGES_A_SECOND} text messages came in a second."
            )

    async def watch_while_idle(self) -> None:
        """A frame checks the gate as it passes. This does the same for a bridge that sends none."""
        connected_at = time.monotonic()
        try:
            while not self.is_refused:
                await self.idle.wait()
                if self.hello is None and time.monotonic() - connected_at > HELLO_WITHIN_S:
                    raise RefusedError("retry", f"No header came within {HELLO_WITHIN_S} s.")
                if self.intake:
                    await self.intake.check()
                    await self.acknowledge_news()
        except REFUSABLE as error:
            await self.refuse(error)

    def opened(self) -> Intake:
        if self.intake is None:
            raise ProtocolError("The header must come first.")
        return self.intake

    async def acknowledge_news(self) -> None:
        if self.opened().stored_frames > self.acknowledged and not self.is_refused:
            await self.acknowledge()

    async def acknowledge(self) -> None:
        self.acknowledged = self.opened().stored_frames
        await self.say(Ack(next_frame=self.acknowledged))

    async def say(self, message: protocol.ServerMessage) -> None:
        await self.send(message.model_dump_json())

    async def refuse(self, error: Exception) -> None:
        if not self.is_refused:
            self.is_refused, refusal = True, _refusal_for(error)
            await self.say(refusal)
            await self.close(TRY_AGAIN if refusal.action == "retry" else FORBIDDEN)


def _refusal_for(error: Exception) -> Refusal:
    if isinstance(error, RefusedError):
        return error.refusal
    if isinstance(error, ProtocolError):
        return Refusal(action="stop", message=str(error))
    return Refusal(action="retry", message=admission.SERVER_FAULT)
