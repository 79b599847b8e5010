"""Django's ASGI handler, arranged for views and middleware that are all synchronous."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from asgiref.sync import sync_to_async
from django.core.exceptions import RequestAborted
from django.core.handlers.asgi import ASGIHandler, get_script_prefix
from django.db import close_old_connections, connection
from django.http import HttpRequest, HttpResponseBase
from django.urls import set_script_prefix

from sessions import bursts, thread_turns

_THREADS = 24
_LONGEST_PLACE_S = 2 * thread_turns.LONGEST_TURN_S


class PageHandler(ASGIHandler):
    """Answers a request in one visit to a thread that lasts.

    The stock handler makes a new thread and opens SQLite again for each request, and it changes
    between that thread and the event loop at every middleware and for each of its two signals.
    Those signals only tidy the request's thread, which `_respond` does here.
    """

    def __init__(self) -> None:
        self.load_middleware(is_async=False)
        self._places = asyncio.Semaphore(2)  # One request has its turn, and the next stands ready.
        threads = ThreadPoolExecutor(_THREADS, "page")
        self._answer = sync_to_async(self._respond, thread_sensitive=False, executor=threads)

    async def handle(self, scope: Any, receive: Any, send: Any) -> None:
        try:
            body = await self.read_body(receive)
        except RequestAborted:
            return
        with body:
            set_script_prefix(get_script_prefix(scope))
            request, refusal = self.create_request(scope, body)
            response: Any = await self.run_get_response(request) if request else refusal
            if response.streaming:
                await self._stream(response, receive, send)
                return
            await self.send_response(response, send)
            if request:
                request.close()

    async def _stream(self, response: HttpResponseBase, receive: Any, send: Any) -> None:
        """Send a download, and stop making it if the client leaves."""
        sending = asyncio.create_task(self.send_response(response, send))
        leaving = asyncio.create_task(self.listen_for_disconnect(receive))
        try:
            await asyncio.wait([sending, leaving], return_when=asyncio.FIRST_COMPLETED)
            for task in (leaving, sending):
                task.cancel()
                with suppress(asyncio.CancelledError, RequestAborted):
                    await task
        finally:
            await sync_to_async(response.close)()

    async def get_response_async(self, request: HttpRequest) -> HttpResponseBase:
        # A slow request gives up its place.
        async with self._places:
            answer = asyncio.ensure_future(self._answer(request))
            await asyncio.wait([answer], timeout=_LONGEST_PLACE_S)
        return await answer

    def _respond(self, request: HttpRequest) -> HttpResponseBase:
        try:
            with thread_turns.turn():
                return self.get_response(request)
        finally:
            if connection.vendor != "sqlite" or connection.errors_occurred:
                close_old_connections()
            bursts.wake()
