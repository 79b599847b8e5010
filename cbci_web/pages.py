"""Chooses the thread in which Django answers a request.

Django gives each request a thread and a database connection of its own, so that a slow one holds
nobody up. That doubles the cost of a short request, and many such threads slow each other. The few
requests that a whole crowd makes as it arrives therefore share the thread of the sockets' queries.
"""

from contextlib import suppress
from typing import Any

from django.core.handlers.asgi import ASGIHandler
from django.core.signals import request_finished
from django.db import connections
from django.dispatch import receiver
from django.urls import Resolver404, resolve

ARRIVAL_ROUTES = frozenset({"personal-link", "join", "join-act", "programme", "my-browser"})


class SharedThreadHandler(ASGIHandler):
    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        await self.handle(scope, receive, send)


_in_own_thread, _in_shared_thread = ASGIHandler(), SharedThreadHandler()


async def pages(scope: Any, receive: Any, send: Any) -> None:
    handler = _in_own_thread
    with suppress(Resolver404):
        if resolve(scope["path"]).url_name in ARRIVAL_ROUTES:
            handler = _in_shared_thread
    await handler(scope, receive, send)


@receiver(request_finished, sender=ASGIHandler)
def close_connections(**_: object) -> None:
    """A connection to SQLite stays open otherwise, and this request's thread is about to end."""
    connections.close_all()
