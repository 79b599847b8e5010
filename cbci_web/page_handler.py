"""Django's ASGI handler, arranged for views and middleware that are all synchronous."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from asgiref.sync import sync_to_async
from django.core.handlers.asgi import ASGIHandler
from django.db import close_old_connections, connection
from django.http import HttpRequest, HttpResponseBase

_THREADS = 24
_LONGEST_TURN_S = 0.1


class PageHandler(ASGIHandler):
    """Answers a request in one visit to a thread that lasts.

    The stock handler makes a new thread and opens SQLite again for each request, and it changes
    between that thread and the event loop at every middleware.
    """

    def __init__(self) -> None:
        self.load_middleware(is_async=False)
        self._turn = asyncio.Semaphore(2)  # One can run while the other waits for the disk.
        threads = ThreadPoolExecutor(_THREADS, "page")
        self._answer = sync_to_async(self._respond, thread_sensitive=False, executor=threads)

    async def get_response_async(self, request: HttpRequest) -> HttpResponseBase:
        # Threads that run at once only slow each other. A slow request gives up its turn.
        async with self._turn:
            answer = asyncio.ensure_future(self._answer(request))
            await asyncio.wait([answer], timeout=_LONGEST_TURN_S)
        return await answer

    def _respond(self, request: HttpRequest) -> HttpResponseBase:
        try:
            return self.get_response(request)
        finally:
            if connection.vendor != "sqlite" or connection.errors_occurred:
                close_old_connections()
