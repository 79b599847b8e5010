from uuid import UUID

from django.conf import settings
from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.template.loader import render_to_string
from django.utils.html import strip_tags

from participants import audit
from participants.access import StaffRequest, administrator_only
from participants.downloads import as_csv, attachment
from participants.lists import page_of, search_text
from participants.models import Action, AuditEntry
from participants.models.audit import RECEIPT_PREFIX


@administrator_only
def index(request: StaffRequest) -> HttpResponse:
    audit.name_sessions(page := page_of(request, _found(request)))
    context = {"page": page, "actions": Action.choices}
    return render(request, "participants/audit_log.html", context)


@administrator_only
def export(request: StaffRequest) -> HttpResponseBase:
    # The search words are left out, as they are often a name.
    audit.record(Action.EXPORTED, actor=request.user, detail="Audit log")
    return attachment(request, "audit-log.csv", as_csv(audit.rows(_found(request))), "text/csv")


@administrator_only
def erasure_receipt(request: StaffRequest, receipt: UUID) -> HttpResponseBase:
    entry = get_object_or_404(AuditEntry, action=Action.ERASED, detail=f"{RECEIPT_PREFIX}{receipt}")
    context = {"entry": entry, "server": settings.PUBLIC_URL}
    if "download" not in request.GET:
        return render(request, "participants/erasure_receipt.html", context)
    facts = strip_tags(render_to_string("participants/erasure_facts.html"))
    context["facts"] = "\n".join(line.strip() for line in facts.strip().splitlines())
    text = render_to_string("participants/erasure_receipt.txt", context).encode()
    return attachment(request, f"erasure-{receipt}.txt", [text], "text/plain; charset=utf-8")


def _found(request: StaffRequest) -> QuerySet[AuditEntry]:
    action = request.GET.get("action", "")
    return audit.search(search_text(request), action if action in Action.values else "")
