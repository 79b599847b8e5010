"""The device registry for administrators and participants, and what a bridge needs to start."""

from uuid import UUID

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST, require_safe
from pydantic import TypeAdapter

from devices import bridge_lines, bridge_wheel, browsers, pairing_codes, protocol, registry
from devices.models import Device
from participants.access import (
    ParticipantRequest,
    StaffRequest,
    administrator_only,
    participant_only,
    public,
    safe_next,
)
from participants.lists import matching, page_of

_PAIRING_REQUEST = TypeAdapter(protocol.PairingRequest)
_REVOKED = "The device is revoked. It can send nothing until it is paired again."


@administrator_only
def index(request: StaffRequest) -> HttpResponse:
    owner = ("participant__name", "participant__pseudonym", "participant__cohort__name")
    real = Device.objects.filter(participant__cohort__rehearsal_host=None)
    found = real.select_related("participant__cohort").filter(
        matching(request, "model", *owner), revoked_at__isnull=request.GET.get("show") != "revoked"
    )
    found = found.order_by("participant__name", "-created_at")
    context = {"page": page_of(request, found), "has_any": real.exists()}
    return render(request, "devices/device_list.html", context)


@administrator_only
@require_POST
def revoke(request: StaffRequest, device_id: UUID) -> HttpResponse:
    registry.revoke(get_object_or_404(Device, pk=device_id), request.user)
    messages.success(request, _REVOKED)
    return redirect(safe_next(request) or "device-list")


@participant_only
def mine(request: ParticipantRequest) -> HttpResponse:
    devices = request.participant.devices.order_by("-created_at")
    return render(request, "devices/my_devices.html", {"devices": devices})


@participant_only
@require_POST
def revoke_mine(request: ParticipantRequest, device_id: UUID) -> HttpResponse:
    device = get_object_or_404(request.participant.devices, pk=device_id)
    registry.revoke(device, request.participant)
    messages.success(request, _REVOKED)
    return redirect("my-devices")


@participant_only
@require_POST
def register_browser(request: ParticipantRequest) -> HttpResponse:
    browsers.register(request.participant, request.session)
    return HttpResponse(status=204)


@participant_only
def check_headset(request: ParticipantRequest) -> HttpResponse:
    """The page does all of it, and sends nothing back."""
    return render(request, "devices/headset_check.html")


@public
@csrf_exempt
@require_POST
def pair(request: HttpRequest) -> HttpResponse:
    """The code is the credential, and no cookie plays a part."""
    try:
        code = protocol.parse(_PAIRING_REQUEST, request.body).code
    except protocol.ProtocolError as error:
        return JsonResponse({"message": str(error)}, status=400)
    if (token := pairing_codes.redeem(code)) is None:
        message = "This code is wrong, used or expired. Get a new one on the meeting’s page."
        return JsonResponse({"message": message}, status=403)
    return JsonResponse(protocol.Pairing(token=token).model_dump())


@public
@require_safe
def package(request: HttpRequest) -> HttpResponse:
    """An address that stays the same when the wheel's version changes."""
    return redirect(bridge_lines.wheel_path())


@public
@require_safe
@never_cache
def wheel(request: HttpRequest, file_name: str) -> HttpResponse:
    """Open to all, because an installer cannot sign in. It holds nothing of this installation."""
    if file_name != bridge_wheel.file_name():
        raise Http404
    headers = {"Content-Disposition": f'attachment; filename="{file_name}"'}
    return HttpResponse(bridge_wheel.contents(), "application/zip", headers=headers)
