"""The socket that bridges stream to (docs/protocol.md)."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from functools import partial

from django.db import DatabaseError
from redis import RedisError

from devices import protocol, registry
from devices.models import Device
from devices.protocol import Ack, Flush, Hello, Ping, Pong, ProtocolError, Refusal, Welcome
from sessions.ingest import admission
from sessions.ingest.admission import RefusedError
from sessions.ingest.intake import Intake
from sessions.ingest.writer import GateLostError, StreamFullError
from sessions.messaging.sockets import FORBIDDEN, TRY_AGAIN, Batched, Socket, with_database
from sessions.models import Recording

HELLO_WITHIN_S = 20
MOST_MESSAGES_A_SECOND = 200
# Whatever goes wrong becomes a refusal, which tells the bridge what to do.
REFUSABLE = (RefusedError, ProtocolError, GateLostError, RedisError, DatabaseError)
_CLOSED = Refusal(action="retry", message="The server is checking again that it may record.")
_REPLACED = Refusal(
    action="stop", message="Another bridge or page has taken over for this participant."
)
_moved_on = Batched(admission.moved_on)


class BridgeSocket(Socket):
    channel_layer_alias = "none"  # EEG never travels on the channel layer, which may drop messages.

    device: Device
    hello: Hello | None = None
    recording: Recording
    intake: Intake | None = None
    acknowledged = 0
    messages = (0, 0)
    is_welcome = is_refused = False

    async def connect(self) -> None:
        await self.accept()
        self.moving = asyncio.Lock()
        try:
            await self.sign_in()
            self.keep_doing(self.await_hello())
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

    def stop_chores(self) -> None:
        super().stop_chores()
        if self.intake:
            self.intake.writer.close()

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        if self.is_refused:
            return
        try:
            if text_data is None:
                await self.take_frame(bytes_data or b"")
                return
            self.count_message()
            match protocol.parse_bridge_message(text_data):
                case Ping(sent_s=sent_s):
                    await self.say(Pong(sent_s=sent_s, server_s=time.time()))
                case Hello() as hello:
                    await self.welcome(hello)
                case Flush():
                    await self.through_moves(self.opened().flush)
                    await self.acknowledge()
        except REFUSABLE as error:
            await self.refuse(error)

    async def welcome(self, hello: Hello) -> None:
        if self.hello:
            raise ProtocolError("A connection has one header, and this is its second.")
        self.hello = hello
        async with admission.semaphore():
            self.recording = await with_database(self.admit)(hello)
            self.intake = intake = Intake(self.recording, hello, self.note_news)
            self.acknowledged = intake.stored_frames
            await intake.open()
            # Consent withdrawn just before the gate was taken would have found no gate to close.
            await with_database(self.check_access)()
        await self.say(Welcome(next_frame=self.acknowledged))
        self.is_welcome = True

    async def take_frame(self, data: bytes) -> None:
        intake, frame, now_s = self.opened(), protocol.decode_frame(data), time.time()
        protocol.check_frame(frame, intake.hello, now_s)
        await self.through_moves(partial(intake.add, frame, data, now_s))

    async def through_moves(self, step: Callable[[], Awaitable[None]]) -> None:
        """Take the step. If a move to another talk has closed the gate, follow and try again."""
        if not self.recording.attendance.session.event_id:
            return await step()
        async with self.moving:
            while True:
                try:
                    return await step()
                except GateLostError as error:
                    if error.is_replaced or not await self.follow_move():
                        raise

    async def follow_move(self) -> bool:
        intake = self.opened()
        if (recording := await _moved_on(self.recording)) is None:
            return False
        held = await intake.switch_to(recording)
        if self.has_ended:
            intake.writer.close()
        # As in `welcome`, a withdrawal just now would have found no gate to close.
        if await _moved_on(self.recording) != recording:
            intake.writer.fail(GateLostError(is_replaced=False))
            return False
        self.recording = recording
        for record in held:
            intake.writer.add(record)
        return True

    def note_news(self) -> None:
        if not self.has_ended:
            self.keep_doing(self.pass_on_news())

    async def pass_on_news(self) -> None:
        intake = self.opened()
        if intake.writer.error:
            try:
                await self.through_moves(lambda: intake.writer.drain())
            except REFUSABLE as error:
                await self.refuse(error)
        elif intake.stored_frames > self.acknowledged and self.is_welcome and not self.is_refused:
            await self.acknowledge()

    def count_message(self) -> None:
        second, count = self.messages
        now = int(time.monotonic())
        self.messages = now, count + 1 if now == second else 1
        if self.messages[1] > MOST_MESSAGES_A_SECOND:
            raise ProtocolError(
                f"More than {MOST_MESSAGES_A_SECOND} text messages came in a second."
            )

    async def await_hello(self) -> None:
        await asyncio.sleep(HELLO_WITHIN_S)
        if self.hello is None:
            await self.refuse(RefusedError("retry", f"No header came within {HELLO_WITHIN_S} s."))

    def opened(self) -> Intake:
        if self.intake is None:
            raise ProtocolError("The header must come first.")
        return self.intake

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
    if isinstance(error, GateLostError):
        return _REPLACED if error.is_replaced else _CLOSED
    if isinstance(error, StreamFullError):
        return Refusal(action="retry", message="Too much EEG is waiting to be stored.")
    if isinstance(error, ProtocolError):
        return Refusal(action="stop", message=str(error))
    return Refusal(action="retry", message=admission.SERVER_FAULT)
