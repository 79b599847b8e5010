"""Keeps a restored installation closed while decisions since its backup may be missing.

Every page, socket, bridge and API call passes here. Only what an administrator needs in order to
repeat those decisions is open, so a new route is closed unless it is added to this list.
"""

import logging
from collections.abc import Callable

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import redirect, render

from participants.ledger_file import LedgerError
from participants.models import Restore

logger = logging.getLogger(__name__)

CLOSED = "This server was restored from a backup. It is closed until an administrator opens it."

# These must answer when the database does not.
_MONITORING = {"healthz", "metrics"}
OPEN_ROUTES = {
    *_MONITORING,
    *("first-run", "sign-in", "sign-out", "password-change", "password-reset", "password-set"),
    *("home", "status", "restore-confirm", "audit-log", "erasure-receipt"),
    *("staff-list", "staff-edit", "staff-link", "staff-sign-out", "staff-token-revoke"),
    *("cohort-list", "cohort-detail", "cohort-settings", "cohort-archive"),
    *("participant-search", "participant-detail", "participant-edit", "participant-archive"),
    *("participant-withdraw", "participant-erase", "participant-link-revoke"),
    *("device-list", "device-revoke", "integrations", "webhook-remove"),
}


def unopened() -> QuerySet[Restore]:
    return Restore.objects.filter(opened_at=None).order_by("backup_made_at")


def is_closed() -> bool:
    return unopened().exists()


class RestoreGate:
    """The middleware. `cbci_web.routing` asks `is_closed` for sockets."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self._get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        return self._get_response(request)

    def process_view(self, request: HttpRequest, *_: object) -> HttpResponse | None:
        route = request.resolver_match.view_name if request.resolver_match else ""
        if route in _MONITORING or not is_closed():
            return None
        vars(request)["is_closed"] = True  # For the notice on an administrator's pages.
        if route == "home" and getattr(request.user, "is_administrator", False):
            return redirect("restore-confirm")
        if route in OPEN_ROUTES:
            return None
        if route == "pair" or route.startswith("api:"):
            return JsonResponse({"message" if route == "pair" else "detail": CLOSED}, status=403)
        return render(request, "errors/closed.html", status=403)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, LedgerError):
            return None
        logger.error("%s", error)
        return render(request, "errors/ledger_unwritable.html", status=503)
