"""Whether a bridge may stream, and into which recording."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, Literal
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from devices import registry
from devices.models import Device
from devices.protocol import Hello, Refusal
from participants import consent
from participants.models import Purpose
from sessions.calibration import steps
from sessions.ingest.stream import Stream
from sessions.messaging import keys
from sessions.messaging.connections import redis_client
from sessions.models import OPEN_STATES, Attendance, Origin, Recording, Session

# Well within the time that a bridge waits for its welcome.
LONGEST_QUEUE_S = 15.0

# A page or a bridge holds ten minutes of EEG, so it may deliver for that long after the end.
LATE_S = 600.0
# A stream that was up at the end may lack this much, which was on its way.
_ON_ITS_WAY_S = 3.0
OVER = "Not recording: you are in no meeting."

_places = asyncio.Semaphore(8)


class RefusedError(Exception):
    def __init__(self, action: Literal["retry", "standby", "stop"], message: str) -> None:
        super().__init__(message)
        self.refusal = Refusal(action=action, message=message)


UNKNOWN_TOKEN = (
    "This bridge’s token is unknown or was revoked. Pair it again from a meeting’s page."
)
SERVER_FAULT = "The server cannot take EEG just now."


@asynccontextmanager
async def semaphore() -> AsyncIterator[None]:
    """Admit a few at a time, or a crowd keeps the server working for bridges that have given up."""
    try:
        await asyncio.wait_for(_places.acquire(), LONGEST_QUEUE_S)
    except TimeoutError:
        raise RefusedError("retry", "The server is busy letting others in.") from None
    try:
        yield
    finally:
        _places.release()


def recordable(device: Device, session_id: UUID | None = None) -> Attendance:
    """The attendance that this device may record into right now. A page names its session."""
    if registry.unrevoked(device.pk) is None:
        raise RefusedError("stop", UNKNOWN_TOKEN)
    if not consent.allows(device.participant_id, Purpose.LIVE):
        raise RefusedError("standby", "Not recording: there is no current consent.")
    if redis_client().hexists(keys.PENDING_STOPS, device.participant_id.hex):
        raise RefusedError("standby", "Not recording: you have asked to stop.")
    present = _present(device.participant_id).select_related("recording", "session")
    attendance = present.first() or _undelivered(device)
    if attendance is None:
        raise RefusedError("standby", OVER)
    if attendance.recording_since_s is None:
        raise RefusedError("standby", "Not recording: you have paused.")
    if session_id not in (None, attendance.session_id):
        raise RefusedError("standby", "Not recording: you are in another meeting.")
    return attendance


def _undelivered(device: Device) -> Attendance | None:
    """Return their place in a meeting that has just ended, if it lacks this device's last EEG."""
    own = Attendance.objects.filter(recording__device=device, recording_since_s__isnull=False)
    ended = own.filter(session__ended_s__gt=time.time() - LATE_S, session__origin=Origin.LIVE)
    attendance = ended.select_related("recording", "session").first()
    if attendance is None or (recording := attendance.recording) is None:
        return None
    end_s, _ = Stream.of(attendance).reaches().get(recording.pk.bytes, (0.0, 0.0))
    end_s = max(end_s, recording.stored_until_s)
    return attendance if 0 < end_s < (attendance.session.ended_s or 0) - _ON_ITS_WAY_S else None


def admit(device: Device, hello: Hello, session_id: UUID | None = None) -> Recording:
    """The recording that continues or begins with this header."""
    # Among people whose script the host knows, a real person's attention could be worked out.
    if not hello.simulated and device.participant.cohort.is_rehearsal:
        raise RefusedError(
            "stop", "A rehearsal takes no real EEG. It gives you a simulated headset."
        )
    headset: dict[str, Any] = {
        "model": hello.model,
        "channels": list(hello.channels),
        "rate_hz": hello.rate_hz,
    }
    stream = {"unit": hello.unit, "is_simulated": hello.simulated, **headset}
    # Waiting bridges, and a crowd that comes back after an outage, take no write lock.
    attendance = recordable(device, session_id)
    known, is_late = attendance.recording, not attendance.session.is_open
    if known and known.device_id == device.pk and stream.items() <= vars(known).items():
        known.attendance = attendance
        if is_late:  # The workers take the session up again, and settle it once more.
            Session.objects.filter(pk=attendance.session_id).update(
                settled=False, late_eeg_s=time.time()
            )
        return known
    if is_late:
        raise RefusedError("standby", OVER)
    with transaction.atomic():
        # Hellos take turns.
        list(_present(device.participant_id).select_for_update(of=["self"], no_key=True))
        attendance = recordable(device, session_id)
        Device.objects.filter(pk=device.pk).update(last_seen_at=timezone.now(), **headset)
        # The same headset, paired afresh, carries on with its recording and its calibration.
        recording, _ = attendance.recordings.update_or_create(defaults={"device": device}, **stream)
        if recording != attendance.recording:
            steps.change_headset(attendance, recording)
        if hello.simulated:
            unlabelled = Session.objects.filter(pk=attendance.session_id, has_simulated_eeg=False)
            unlabelled.update(has_simulated_eeg=True)
    recording.attendance = attendance
    return recording


def _present(participant_id: UUID) -> QuerySet[Attendance]:
    attendances = Attendance.objects.filter(participant=participant_id, has_left=False)
    return attendances.filter(session__state__in=OPEN_STATES)
