"""Joining, pausing and leaving."""

import time
from contextlib import suppress
from uuid import UUID

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from redis import RedisError

from participants import consent
from participants.models import Participant, Purpose
from sessions.calibration import steps
from sessions.events import moves
from sessions.ingest import gates
from sessions.messaging import changes, keys
from sessions.messaging.connections import redis_client
from sessions.models import Attendance, Cues, Session, State, Step

# However busy the server is, a meeting can grow to this size. So a big one shuts no small one out.
ALWAYS_ADMITTED = 50
FULL = "This meeting has as many people as the server can serve just now. Try again in a minute."
_NOT_OPEN = {
    State.SCHEDULED.value: "This meeting is not open yet. You can join once its lobby opens.",
    State.CANCELLED.value: "This meeting was cancelled.",
    State.ENDED.value: "This meeting has ended.",
}


@transaction.atomic
def join(session: Session, participant: Participant) -> Attendance:
    """Begin or go on recording. A person is in one session at a time, so this leaves any other."""
    _require_open(session)
    if not consent.allows(participant.pk, Purpose.LIVE):
        raise ValidationError("Taking part needs your consent to the live group estimate.")
    attendance = _place(session, participant)
    if attendance.recording_since_s is None:
        if attendance.has_left and attendance.step in (Step.IGNORE, Step.ATTEND):
            # What they heard may have been dropped.
            steps.restart(attendance, Step.PICTURES if attendance.sees_pictures else Step.IGNORE)
        _enter(attendance, recording_since_s=time.time())
    return attendance


@transaction.atomic
def join_for_questions(session: Session, participant: Participant) -> Attendance:
    """Come in to tap answers. Nothing is recorded, so this needs no consent to EEG."""
    _require_open(session)
    if participant.archived_at or participant.cohort.archived_at:
        raise ValidationError("Your place in this cohort is archived.")
    _enter(attendance := _place(session, participant), recording_since_s=None)
    return attendance


def _require_open(session: Session) -> None:
    if not session.is_open:
        raise ValidationError(_NOT_OPEN[session.state])


def _place(session: Session, participant: Participant) -> Attendance:
    if session.event_id:
        moves.move(moves.present_at(session.event_id, [participant.pk]), session)
    attendance = session.attendances.filter(participant=participant).first()
    return attendance or _add(session, participant)


def _enter(attendance: Attendance, recording_since_s: float | None) -> None:
    if _sessions_in(attendance.participant_id):
        leave_all(attendance.participant_id)
    attendance.has_left, attendance.recording_since_s = False, recording_since_s
    attendance.only_answers = recording_since_s is None
    attendance.save(update_fields=["has_left", "recording_since_s", "only_answers"])
    changes.changed([attendance.pk])


def _add(session: Session, participant: Participant) -> Attendance:
    """Shards fill one after another."""
    seats = session.attendances.count()
    if seats >= ALWAYS_ADMITTED and _is_overloaded():
        raise ValidationError(FULL)
    place = {"has_left": True, "shard": seats // settings.SHARD_SIZE}
    if session.has_pictures:  # Whoever chose tones last time keeps them.
        earlier = participant.attendances.filter(session__cues=Cues.SCREEN).order_by("-joined_at")
        place["prefers_tones"] = bool(earlier.values_list("prefers_tones", flat=True).first())
    return session.attendances.get_or_create(participant=participant, defaults=place)[0]


def _is_overloaded() -> bool:
    with suppress(RedisError):
        return bool(redis_client().exists(keys.OVERLOADED))
    return False


def place_in(session: Session, participant: Participant) -> Attendance | None:
    return session.attendances.filter(participant=participant, has_left=False).first()


def _sessions_in(participant_id: UUID) -> QuerySet[Attendance, UUID]:
    present = Attendance.objects.filter(participant=participant_id, has_left=False)
    return present.values_list("session", flat=True)


def other_meeting(session: Session, participant: Participant) -> Session | None:
    """Return the open meeting that joining this one would leave, unless both are of one event."""
    recorded = _sessions_in(participant.pk).filter(only_answers=False)
    if not (others := [pk for pk in recorded if pk != session.pk]):
        return None
    found = Session.objects.filter(pk__in=others).exclude(state=State.ENDED)
    return (found.exclude(event=session.event_id) if session.event_id else found).first()


def seat(session: Session, participant: Participant, since_s: float) -> Attendance:
    """Join for a simulated or replayed person: no browser, and EEG that may lie in the past."""
    attendance = join(session, participant)
    attendance.cued_by_bridge, attendance.step = True, Step.LISTENING
    attendance.recording_since_s = since_s
    attendance.save()
    return attendance


def pause(attendance: Attendance) -> None:
    _stop_recording(attendance.participant_id, has_left=False, pk=attendance.pk)


def leave(attendance: Attendance) -> None:
    _stop_recording(attendance.participant_id, has_left=True, pk=attendance.pk)


def leave_all(participant_id: UUID) -> None:
    _stop_recording(participant_id, has_left=True)


def _stop_recording(participant_id: UUID, has_left: bool, **which: UUID) -> None:
    present = Attendance.objects.filter(participant=participant_id, has_left=False, **which)
    if ids := list(present.values_list("pk", flat=True)):
        gates.stop_recording(ids, [participant_id], has_left)
