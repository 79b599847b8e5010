"""An administrator's page for meeting software and webhooks."""

import json
from urllib.parse import urlsplit
from uuid import UUID

from django.conf import settings
from django.contrib import messages
from django.http import HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_GET, require_POST

from analytics import webhook_queue
from analytics.models import Webhook
from analytics.outgoing import framing, meeting_apps, webhooks
from analytics.outgoing.forms import FramingForm, WebhookForm
from participants import links
from participants.access import StaffRequest, administrator_only
from participants.downloads import attachment
from participants.models import Cohort

_MESSAGES_SHOWN = 5


@administrator_only
def page(request: StaffRequest) -> HttpResponse:
    """Each of its two forms names itself as `form`."""
    sent = {request.POST.get("form"): request.POST}
    sites, hook = (
        FramingForm(sent.get("sites"), instance=framing.current()),
        WebhookForm(sent.get("webhook")),
    )
    if sites.is_valid():
        framing.save(sites.instance, request.user)
        messages.success(request, "Saved.")
        return redirect("integrations")
    made = (
        webhooks.set_up(**hook.cleaned_data, administrator=request.user)
        if hook.is_valid()
        else None
    )
    active = set(webhook_queue.active())
    context = {
        "sites": sites,
        "hook": WebhookForm() if made else hook,
        "made": made,
        "apps": framing.apps_of(framing.current()),
        "is_https": settings.PUBLIC_URL.startswith("https://"),
        "host": urlsplit(settings.PUBLIC_URL).netloc,
        "zoom_url": links.address("meeting-app", "zoom"),
        "meet_manifest": json.dumps(meeting_apps.meet_manifest()),
        "webhooks": [
            (one, urlsplit(one.url).hostname, one in active, one.messages.all()[:_MESSAGES_SHOWN])
            for one in Webhook.objects.select_related("cohort").order_by("cohort__name")
        ],
    }
    return render(request, "analytics/outgoing/integrations.html", context)


@administrator_only
@require_POST
def remove_webhook(request: StaffRequest, pk: UUID) -> HttpResponse:
    webhooks.remove(get_object_or_404(Cohort, pk=pk), request.user)
    messages.success(request, "The webhook is removed.")
    return redirect("integrations")


@administrator_only
@require_GET
def teams_package(request: StaffRequest) -> StreamingHttpResponse:
    package = [meeting_apps.teams_package()]
    return attachment(request, "cbci-gauge-teams.zip", package, "application/zip")
