"""A staff member's form takes effect once, even if a double click or a reload sends it again.

Django masks the CSRF token anew for every page. So a request that equals the account's last one,
token and all, is the same form again, and gets the first one's result.
"""

import time
from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.db import connection
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.http import url_has_allowed_host_and_scheme

from participants.models import LastForm, User

_WAIT_S = 20.0
_LOOK_EVERY_S = 0.1
# A page that the form led to can be reloaded at any time. A redirect cannot.
_REDIRECTS_REPEAT_WITHIN = timedelta(minutes=1)
_WRITES = ("INSERT", "UPDATE", "DELETE")
_ALREADY = "That form was sent before, so nothing was done again."
_UNSEEN = " If you did not copy what it showed, revoke that and make another."


def answer(
    request: HttpRequest, user: User, view: Callable[[], HttpResponseBase]
) -> HttpResponseBase:
    """Run `view`, unless this request repeats the last one. htmx sends the same form on purpose."""
    if "csrfmiddlewaretoken" not in request.POST or "HX-Request" in request.headers:
        return view()
    digest, last = _digest(request), LastForm.objects.get_or_create(user=user)[0]
    own = LastForm.objects.filter(user=user)
    if last.led_to and timezone.now() - last.sent_at > _REDIRECTS_REPEAT_WITHIN:
        own.filter(sent_at=last.sent_at).update(digest="")
    give_up_at = time.monotonic() + _WAIT_S
    while not own.exclude(digest=digest).update(digest=digest, sent_at=timezone.now(), led_to=None):
        if (led_to := own.get().led_to) is not None or time.monotonic() > give_up_at:
            return _again(request, led_to)
        time.sleep(_LOOK_EVERY_S)

    changes: list[bool] = []

    def watch(execute: Callable[..., Any], sql: str, *rest: Any) -> Any:
        changes.append(sql.startswith(_WRITES))
        return execute(sql, *rest)

    result: dict[str, str] = {"digest": ""}  # A form that was refused may be sent again.
    try:
        with connection.execute_wrapper(watch):
            response = view()
        if any(changes) and response.status_code < 400:
            result = {"led_to": response.get("Location", "")}
        return response
    finally:
        own.filter(digest=digest).update(**result)


def _again(request: HttpRequest, led_to: str | None) -> HttpResponseBase:
    if led_to:
        return redirect(led_to)
    messages.warning(request, _ALREADY if led_to is None else _ALREADY + _UNSEEN)
    before = request.headers.get("Referer", "")
    is_ours = url_has_allowed_host_and_scheme(before, {request.get_host()})
    return redirect(before if is_ours else "home")


def _digest(request: HttpRequest) -> str:
    """It is keyed, because a form may hold a password."""
    files = [(file.name, file.size) for _, own in request.FILES.lists() for file in own]
    sent = request.get_full_path(), sorted(request.POST.lists()), files
    return salted_hmac(__name__, repr(sent), algorithm="sha256").hexdigest()
