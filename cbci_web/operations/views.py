from importlib.metadata import version

from django.conf import settings
from django.contrib import messages
from django.db import connection
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Gauge, generate_latest

from cbci_web import restore_gate
from cbci_web.operations import restores, vitals
from participants import ledger_file, mail
from participants.access import StaffRequest, administrator_only, public


@public
@never_cache
def healthz(request: HttpRequest) -> HttpResponse:
    up = vitals.answers()
    response = JsonResponse(up, status=200 if all(up.values()) else 503)
    vars(response)["_has_been_logged"] = True  # Django would log each 503 as an error of its own.
    return response


@public
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    """For Prometheus, with CBCI_METRICS_TOKEN as its bearer token. To anyone else it is absent."""
    given = request.headers.get("Authorization", "").removeprefix("Bearer ")
    if not (settings.METRICS_TOKEN and constant_time_compare(given, settings.METRICS_TOKEN)):
        raise Http404
    up, registry = vitals.answers(with_storage=True), CollectorRegistry()
    parts = [vitals.Vital("up", "Whether a part answers", up[p], ("part", p)) for p in up]
    gauges: dict[str, Gauge] = {}
    for reading in [*parts, *vitals.readings(up)]:
        labels = dict([reading.label] if reading.label else [])
        if reading.name not in gauges:
            gauges[reading.name] = Gauge(
                f"cbci_{reading.name}", reading.title, labels, registry=registry
            )
        (gauges[reading.name].labels(**labels) if labels else gauges[reading.name]).set(
            reading.value
        )
    return HttpResponse(generate_latest(registry), content_type=CONTENT_TYPE_LATEST)


@administrator_only
def status(request: StaffRequest) -> HttpResponse:
    up = vitals.answers(with_storage=True)
    context = {
        "up": up,
        "all_up": all(up.values()),
        "readings": vitals.readings(up),
        "set_up": {
            "Version": version("cbci-web"),
            "Address": settings.PUBLIC_URL,
            "Database": connection.display_name,
            "EEG is kept in": "an S3 bucket" if settings.S3_BUCKET else "the data folder",
            "Ledger": settings.LEDGER or f"{ledger_file.BUCKET_FOLDER} in the bucket",
            "Mail": "by SMTP" if mail.is_configured() else "off: links are copied by hand",
            "Prometheus metrics": "on, at /metrics" if settings.METRICS_TOKEN else "off",
        },
    }
    return render(request, "operations/status.html", context)


@administrator_only
def confirm_restore(request: StaffRequest) -> HttpResponse:
    if request.POST.get("confirm"):
        restores.confirm(request.user)
        messages.success(request, "The server is open.")
        return redirect("home")
    return render(request, "operations/restore.html", {"restore": restore_gate.unopened().first()})
