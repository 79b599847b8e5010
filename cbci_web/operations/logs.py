"""Log lines, as text or JSON, with no tokens, passwords or EEG in them."""

from __future__ import annotations

import json
import logging
import re
import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # The scheduler logs too, and does without Django.
    from django.http import HttpRequest, HttpResponseBase

_requests = logging.getLogger("cbci.requests")
_UUID = r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
# Nothing of ours logs these. This is for what libraries put in their errors.
_SECRETS = re.compile(
    "|".join(
        [
            r"(?<=://)[^/\s@]+(?=@)",  # the credentials in an address
            rf"(?<![\w-])(?!{_UUID}(?![\w-]))(?=[\w-]*[A-Z0-9])[\w-]{{36,}}",  # a token
            r"\bb(['\"])(?:\\.|(?!\1).){24,}",  # bytes, such as a frame
            r"(?:-?\d+\.\d*(?:e[-+]?\d+)?[,\s\[\]]+){6,}",  # a run of samples
        ]
    )
)


class TextFormatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s: %(message)s")

    def format(self, record: logging.LogRecord) -> str:
        return _redacted(super().format(record))


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "process": record.process,
            "message": _redacted(record.getMessage()),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = _redacted(self.formatException(record.exc_info))
        return json.dumps(line)


def _redacted(text: str) -> str:
    return _SECRETS.sub("[removed]", text)


def log_requests(
    respond: Callable[[HttpRequest], HttpResponseBase],
) -> Callable[[HttpRequest], HttpResponseBase]:
    """Middleware. It logs a request by its route's name, since a path can hold a token."""

    def logged(request: HttpRequest) -> HttpResponseBase:
        began = time.perf_counter()
        response = respond(request)
        fields = {
            "method": request.method,
            "route": request.resolver_match.view_name if request.resolver_match else None,
            "status": response.status_code,
            "duration_ms": round(1000 * (time.perf_counter() - began)),
        }
        _requests.info("%(method)s %(route)s %(status)s", fields, extra={"fields": fields})
        return response

    return logged
