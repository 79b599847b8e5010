"""Whether a bridge may stream, and into which recording."""

import asyncio
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import Any, Literal
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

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
    """The attendance that this device may record into right now.

    A page names its session, which stands for all the talks of its event.
    """
    (found,) = _present_with([(device.pk, device.participant_id)])
    if isinstance(found, RefusedError):
        raise found
    if (attendance := found or _undelivered(device)) is None:
        raise RefusedError("standby", OVER)
    if attendance.recording_since_s is None:
        raise RefusedError("standby", "Not recording: you have paused.")
    if session_id not in (None, attendance.session_id):
        event = attendance.session.event
        if not (event and event.talks.filter(pk=session_id).exists()):
            raise RefusedError("standby", "Not recording: you are in another meeting.")
    return attendance


def _present_with(devices: Sequence[tuple[Any, UUID]]) -> list[Attendance | RefusedError | None]:
    """For each device and its owner, return their place in an open session, if they may record."""
    people = [person for _, person in devices]
    unrevoked = Device.objects.filter(pk__in=[pk for pk, _ in devices], revoked_at=None)
    valid, purposes = set(unrevoked.values_list("pk", flat=True)), consent.purposes_of(people)
    stops: Any = redis_client().hmget(keys.PENDING_STOPS, [person.hex for person in people])
    present = _present(*people).select_related("recording", "session")
    places = {attendance.participant_id: attendance for attendance in present}

    def place_of(device_id: UUID, person: UUID, stop: object) -> Attendance | RefusedError | None:
        if device_id not in valid:
            return RefusedError("stop", UNKNOWN_TOKEN)
        if Purpose.LIVE not in purposes.get(person, ()):
            return RefusedError("standby", "Not recording: there is no current consent.")
        if stop:
            return RefusedError("standby", "Not recording: you have asked to stop.")
        return places.get(person)

    return [place_of(*device, stop) for device, stop in zip(devices, stops, strict=True)]


def moved_on(recordings: list[Recording]) -> list[Recording | None]:
    """For each recording, return the one in another talk that continues it without a break."""

    def continuing(was: Recording, found: object) -> Recording | None:
        if not isinstance(found, Attendance) or (now := found.recording) is None or now == was:
            return None
        before, now.attendance = was.attendance, found
        # A move keeps the count of stops, and a pause on the way would raise it.
        is_unbroken = found.recording_since_s is not None and found.stops == before.stops
        is_same = (now.device_id, now.header) == (was.device_id, was.header)
        is_moved = found != before and found.session.event_id == before.session.event_id
        return now if is_moved and is_unbroken and is_same else None

    devices = [(own.device_id, own.attendance.participant_id) for own in recordings]
    return list(map(continuing, recordings, _present_with(devices)))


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


def _present(*people: UUID) -> QuerySet[Attendance]:
    attendances = Attendance.objects.filter(participant__in=people, has_left=False)
    return attendances.filter(session__state__in=OPEN_STATES)
