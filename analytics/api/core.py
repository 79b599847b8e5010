"""What all operations of the API share: its object, paging, and the answers to errors."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.core.exceptions import ValidationError as Refused
from django.db.models import QuerySet
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse
from ninja import NinjaAPI
from ninja.errors import AuthenticationError, HttpError, Throttled, ValidationError
from redis import RedisError

from analytics.api.gate import MOST_REQUESTS, WINDOW_S, Bearer, HostBearer
from analytics.api.schemas import (
    Paging,
    Problem,
)

api = NinjaAPI(
    title="CBCI Web",
    version="1",
    description="Run sessions and read their group estimates. No individual data is served.",
    urls_namespace="api",
    docs_url=None,
    auth=Bearer(),
)
HOST = HostBearer()
_PROBLEMS = {frozenset({401, 403, 404, 409, 413, 422, 429, 503}): Problem}


def gives(schema: object, status: int = 200) -> dict[Any, object]:
    return {status: schema, **_PROBLEMS}


def page(rows: QuerySet[Any] | list[Any], paging: Paging) -> dict[str, Any]:
    count = len(rows) if isinstance(rows, list) else rows.count()
    return {"count": count, "items": list(rows[paging.rows])}


def require_valid(form: BaseForm, within: str = "") -> None:
    if not form.is_valid():
        faults = (f"{within}{name}: {errors[0]}" for name, errors in form.errors.items())
        raise HttpError(422, " ".join(fault.removeprefix("__all__: ") for fault in faults))


def _problem(request: HttpRequest, status: int, detail: str) -> HttpResponse:
    return api.create_response(request, {"detail": detail}, status=status)


@api.exception_handler(AuthenticationError)
def _unknown(request: HttpRequest, error: AuthenticationError) -> HttpResponse:
    response = _problem(request, 401, "Send a valid token, as 'Authorization: Bearer TOKEN'.")
    response["WWW-Authenticate"] = "Bearer"
    return response


@api.exception_handler(PermissionDenied)
def _forbidden(request: HttpRequest, error: PermissionDenied) -> HttpResponse:
    return _problem(request, 403, str(error))


@api.exception_handler(Refused)
def _conflict(request: HttpRequest, error: Refused) -> HttpResponse:
    return _problem(request, 409, error.messages[0])


@api.exception_handler(ValidationError)
def _malformed(request: HttpRequest, error: ValidationError) -> HttpResponse:
    # A place begins with the part of the request and the argument, which say nothing to a caller.
    faults = (
        f"{'.'.join(map(str, fault['loc'][2:] or fault['loc'][-1:]))}: {fault['msg']}."
        for fault in error.errors[:10]
    )
    return _problem(request, 422, " ".join(faults))


@api.exception_handler(Throttled)
def _too_often(request: HttpRequest, error: Throttled) -> HttpResponse:
    response = _problem(request, 429, f"The limit is {MOST_REQUESTS} requests in {WINDOW_S} s.")
    response["Retry-After"] = str(error.wait)
    return response


@api.exception_handler(RedisError)
def _unavailable(request: HttpRequest, error: RedisError) -> HttpResponse:
    return _problem(request, 503, "The server’s Redis does not answer. Try again shortly.")
