"""Refuses an oversized request before it is read. Django would spool all of it to disk first."""

import json
from collections.abc import Awaitable, Callable, Mapping
from functools import cache
from typing import Any

from channels.db import database_sync_to_async
from django.http import parse_cookie
from django.urls import reverse

from analytics.api import gate
from analytics.exchange import uploads
from analytics.words import transcription
from devices.formats.limits import MIB
from participants.access import visitor_with
from participants.models import Role

LARGEST_FORM_BYTES = 8 * MIB

Message = Mapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]


class UploadLimit:
    """Only someone who is signed in and may upload a recording gets to send more than a form."""

    def __init__(self, application: Callable[[Any, Receive, Send], Awaitable[None]]) -> None:
        self._application = application

    async def __call__(self, scope: dict[str, Any], receive: Receive, send: Send) -> None:
        headers = dict(scope["headers"])
        is_api = scope["path"].startswith("/api/")
        limit = gate.LARGEST_BODY_BYTES if is_api else LARGEST_FORM_BYTES
        if is_api and scope["path"].endswith(gate.LARGE_BODIES):
            limit = gate.LARGEST_LARGE_BODY_BYTES
        allowed = limit
        roles = _who_may_upload(scope["path"])
        if roles and await _has_role(headers.get(b"cookie"), roles):
            limit = uploads.LARGEST_BYTES
            allowed = limit + MIB  # For the form around the files.
        if int(headers.get(b"content-length", 0)) > allowed:
            await _refuse(send, limit, is_api)
            return
        received = 0

        async def counted() -> Message:
            """A body that is sent in chunks declares no length."""
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > allowed:
                await _refuse(send, limit, is_api)
                return {"type": "http.disconnect"}
            return message

        await self._application(scope, counted, send)


@cache
def _upload_path() -> str:
    return reverse("import-upload")


def _who_may_upload(path: str) -> set[str]:
    if path.endswith("/transcribe/") and transcription.is_installed():
        return {Role.ANALYST, Role.HOST}
    return {Role.ANALYST, Role.ADMINISTRATOR} if path == _upload_path() else set()


@database_sync_to_async
def _has_role(cookies: bytes | None, roles: set[str]) -> bool:
    user, _ = visitor_with(parse_cookie((cookies or b"").decode("latin-1")))
    return user is not None and not roles.isdisjoint(user.roles)


async def _refuse(send: Send, limit: int, is_api: bool) -> None:
    size = f"{limit // MIB:,} MiB" if limit >= MIB else f"{limit // 1024} KiB"
    text = f"This request is over the limit of {size}."
    if limit == LARGEST_FORM_BYTES:
        text += " Only EEG recordings may be larger, on the Imports page, signed in."
    body = (json.dumps({"detail": text}) if is_api else text).encode()
    headers = [
        (b"content-type", b"application/json" if is_api else b"text/plain; charset=utf-8"),
        (b"content-length", str(len(body)).encode()),
        (b"connection", b"close"),
    ]
    await send({"type": "http.response.start", "status": 413, "headers": headers})
    await send({"type": "http.response.body", "body": body})
