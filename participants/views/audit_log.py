from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import render

from participants import audit
from participants.access import StaffRequest, administrator_only
from participants.downloads import as_csv, attachment
from participants.lists import page_of, search_text
from participants.models import Action, AuditEntry


@administrator_only
def index(request: StaffRequest) -> HttpResponse:
    context = {"page": page_of(request, _found(request)), "actions": Action.choices}
    return render(request, "participants/audit_log.html", context)


@administrator_only
def export(request: StaffRequest) -> HttpResponseBase:
    # The search words are left out, as they are often a name.
    audit.record(Action.EXPORTED, actor=request.user, detail="Audit log")
    return attachment(request, "audit-log.csv", as_csv(audit.rows(_found(request))), "text/csv")


def _found(request: StaffRequest) -> QuerySet[AuditEntry]:
    action = request.GET.get("action", "")
    return audit.search(search_text(request), action if action in Action.values else "")
