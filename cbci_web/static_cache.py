"""Answers repeated requests for scripts and styles from memory.

A participant's page loads some fifty files. Through Django, each needs a thread of its own, and
together they are half of the server's work for someone who arrives. This is plain ASGI middleware.
"""

from collections.abc import Awaitable, Callable
from typing import Any

from django.conf import settings

from cbci_web.upload_limit import Message, Receive, Send

LARGEST_FILE_BYTES = 256 * 1024


class StaticCache:
    """Repeats Django's first whole answer for each small static file, with all of its headers."""

    def __init__(self, application: Callable[[Any, Receive, Send], Awaitable[None]]) -> None:
        self._application = application
        self._answers: dict[tuple[str, str], list[Message]] = {}

    async def __call__(self, scope: dict[str, Any], receive: Receive, send: Send) -> None:
        is_static = scope["method"] == "GET" and scope["path"].startswith(settings.STATIC_URL)
        asked = dict(scope["headers"])
        if settings.DEBUG or not is_static or b"range" in asked:
            await self._application(scope, receive, send)
        elif answer := self._answers.get(key := (scope["scheme"], scope["path"])):
            headers = _headers_of(answer[0])
            if asked.get(b"if-none-match") == headers[b"etag"]:
                kept = [(name, headers[name]) for name in (b"etag", b"cache-control")]
                answer = [
                    {**answer[0], "status": 304, "headers": kept},
                    {**answer[-1], "body": b""},
                ]
            for message in answer:
                await send(message)
        else:
            await self._application(scope, receive, self._noting(key, send))

    def _noting(self, key: tuple[str, str], send: Send) -> Send:
        answer: list[Message] = []

        async def note(message: Message) -> None:
            await send(message)
            if answer or (message.get("status") == 200 and _is_worth_keeping(message)):
                answer.append(message)
                if "status" not in message and not message.get("more_body"):
                    body = b"".join(part.get("body", b"") for part in answer)
                    self._answers[key] = [answer[0], {**message, "body": body}]

        return note


def _headers_of(start: Message) -> dict[bytes, bytes]:
    return {name.lower(): value for name, value in start["headers"]}


def _is_worth_keeping(start: Message) -> bool:
    headers = _headers_of(start)
    is_plain = {b"etag", b"cache-control"} <= headers.keys() and b"content-encoding" not in headers
    return is_plain and int(headers[b"content-length"]) <= LARGEST_FILE_BYTES
