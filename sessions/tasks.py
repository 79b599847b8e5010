from uuid import UUID

from celery import shared_task

from participants import consent
from participants.models import Participant, Purpose
from sessions import chunks
from sessions.models import Chunk, Event, Recording, Session
from sessions.participation import owed_stops
from sessions.planning import rehearsals, upkeep
from sessions.signals import consent_narrowed
from sessions.streams import archive, buffer, cutting, events


# Each storage has errors of its own. After the last retry, the retention run takes over.
@shared_task(autoretry_for=(Exception,), retry_backoff=True, max_retries=8)
def drop_unconsented(participant_id: UUID) -> None:
    """Delete whatever the participant's consent no longer covers."""
    allowed = consent.allowed(participant_id)
    recordings = Recording.objects.filter(attendance__participant=participant_id)
    if not allowed & {Purpose.LIVE, Purpose.KEEP_RAW}:
        session_of = dict(recordings.values_list("pk", "attendance__session"))
        events.drop(set(session_of.values()), session_of)
        Event.objects.filter(recording__in=recordings, is_pending=True).delete()
        buffer.forget(session_of)
    consent_narrowed.send(Participant, participant_id=participant_id, allowed=allowed)
    if Purpose.KEEP_RAW not in allowed:
        Chunk.objects.filter(recording__in=recordings).delete()
        chunks.delete_folder(chunks.folder_of(participant_id))


@shared_task(autoretry_for=(Exception,), retry_backoff=True, max_retries=8)
def drop_period(attendance_id: UUID, from_s: float, to_s: float) -> None:
    """Delete what was recorded between the press of a stop and its arrival."""
    if session := Session.objects.filter(attendances=attendance_id).first():
        if not archive.store_one(session, attendance_id):
            raise TimeoutError("Another worker is still storing these frames.")
        cutting.cut(attendance_id, from_s, to_s)


@shared_task
def settle_stops() -> None:
    owed_stops.settle()


@shared_task
def open_lobbies() -> None:
    upkeep.follow_the_clock()


@shared_task
def clear_rehearsals() -> None:
    rehearsals.clear_away()
