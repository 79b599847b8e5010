"""What every socket of the product shares."""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Generic, ParamSpec, TypeVar

from channels.consumer import get_handler_name
from channels.db import database_sync_to_async
from channels.exceptions import StopConsumer
from channels.generic.websocket import AsyncWebsocketConsumer
from django.conf import settings

from participants import addressee
from participants.access import SignIn, sign_in_of, signed_in_participant, visitor_with
from participants.models import Participant, User

logger = logging.getLogger(__name__)

FORBIDDEN = 4403
TRY_AGAIN = 1013
MOST_SOCKETS = 9000
_LARGEST_BATCH = 100

P = ParamSpec("P")
R = TypeVar("R")
T = TypeVar("T")


def with_database(function: Callable[P, R]) -> Callable[P, Coroutine[Any, Any, R]]:
    """Run `function` in the one thread where all of a process's sockets make their queries."""
    return database_sync_to_async(function)


class Batched(Generic[T, R]):
    """Like `with_database`, for what a whole crowd asks at once.

    `function` answers a list of requests, which are those that came while it was busy. An answer
    that is an exception is raised for that request alone.
    """

    def __init__(self, function: Callable[[list[T]], Sequence[R | Exception]]) -> None:
        self._function = with_database(function)
        self._waiting: list[tuple[T, asyncio.Future[R]]] = []
        self._working: asyncio.Task[None] | None = None

    async def __call__(self, request: T) -> R:
        answer: asyncio.Future[R] = asyncio.get_running_loop().create_future()
        if not is_running(self._working):
            self._waiting, self._working = [], asyncio.create_task(self._work())
        self._waiting.append((request, answer))
        return await answer

    async def _work(self) -> None:
        while batch := self._waiting[:_LARGEST_BATCH]:
            del self._waiting[:_LARGEST_BATCH]
            try:
                results = await self._function([request for request, _ in batch])
            except Exception as error:
                results = [error] * len(batch)
            for (_, answer), result in zip(batch, results, strict=True):
                if answer.done():  # Its socket has closed.
                    continue
                if isinstance(result, Exception):
                    answer.set_exception(result)
                else:
                    answer.set_result(result)


def is_running(task: asyncio.Task[None] | None) -> bool:
    return task is not None and not task.done() and task.get_loop() is asyncio.get_running_loop()


class Socket(AsyncWebsocketConsumer):
    open_count = 0
    has_ended = False

    def __init__(self) -> None:
        super().__init__()
        self._chores: set[asyncio.Task[None]] = set()

    async def dispatch(self, message: dict[str, Any]) -> None:
        # The stock method visits a thread for every message to close old database connections,
        # which halves how many bridges a process can take. `with_database` sees to them.
        await getattr(self, get_handler_name(message))(message)

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        send = partial(_send_or_hang_up, send)
        Socket.open_count += 1
        try:
            if Socket.open_count > MOST_SOCKETS:
                reason = f"This server process has its limit of {MOST_SOCKETS} connections."
                await turn_away(receive, send, TRY_AGAIN, reason)
            elif self.channel_layer_alias in settings.CHANNEL_LAYERS:
                await super().__call__(scope, receive, send)
            else:
                # With one source of messages, the stock loop's task for each of them is wasted.
                self.scope, self.base_send = scope, send
                with suppress(StopConsumer):
                    while True:
                        await self.dispatch(await receive())
        except OSError:
            pass  # The client left while it was being answered.
        finally:
            Socket.open_count -= 1
            self.has_ended = True
            self.stop_chores()

    def stop_chores(self) -> None:
        for chore in self._chores:
            if chore is not asyncio.current_task():
                chore.cancel()

    def keep_doing(self, chore: Coroutine[None, None, None]) -> None:
        """Run `chore` beside the handlers. If it fails, the client is told to reconnect."""

        async def guarded() -> None:
            try:
                await chore
            except OSError:
                pass  # The client has gone.
            except Exception:
                logger.exception("%s failed", type(self).__name__)
                await self.close(TRY_AGAIN)

        task = asyncio.create_task(guarded())
        self._chores.add(task)
        task.add_done_callback(self._chores.discard)
        task.add_done_callback(lambda _: chore.close())  # It may be cancelled before it has begun.

    @property
    def route(self) -> Mapping[str, Any]:
        arguments: Mapping[str, Any] = self.scope["url_route"]["kwargs"]
        return arguments

    def header(self, name: bytes) -> str:
        return dict(self.scope["headers"]).get(name, b"").decode("latin-1")

    def visitor(self) -> tuple[User | None, Participant | None]:
        """Who the browser is signed in as at this moment, so that signing out takes effect."""
        return visitor_with(self.scope["cookies"])

    def browser_sign_in(self) -> SignIn:
        return sign_in_of(self.scope["cookies"])

    def participant(self) -> Participant | None:
        """The same for a participant alone, and much quicker. The address must name them."""
        participant = signed_in_participant(self.browser_sign_in())
        return participant if participant and self.is_for(participant) else None

    def is_for(self, participant: Participant) -> bool:
        return addressee.is_socket_for(participant, self.scope.get("query_string", b""))


async def _send_or_hang_up(send: Any, message: dict[str, Any]) -> None:
    try:
        await send(message)
    except RuntimeError as error:  # uvicorn's, once it has itself closed on a silent client.
        raise ConnectionAbortedError from error


async def turn_away(receive: Any, send: Any, code: int, reason: str) -> None:
    """Accept a socket and close it, since a refused handshake cannot give a browser the reason."""
    await receive()
    await send({"type": "websocket.accept"})
    await send({"type": "websocket.close", "code": code, "reason": reason})
