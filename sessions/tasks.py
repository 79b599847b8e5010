import time
from uuid import UUID

from celery import shared_task

from participants import consent
from participants.models import Participant, Purpose
from sessions import storage
from sessions.ingest import chunks, cutting, gates
from sessions.ingest.stream import EntryId
from sessions.models import Attendance, Chunk, Recording
from sessions.participation import pending_stops
from sessions.planning import rehearsals, upkeep
from sessions.signals import consent_narrowed, period_dropped

_SHARD_ANSWERS_WITHIN_S = 10


# Each storage has errors of its own. After the last retry, the retention run takes over.
@shared_task(autoretry_for=(Exception,), retry_backoff=True, max_retries=8)
def drop_unconsented(participant_id: UUID) -> None:
    """Delete whatever the participant's consent no longer covers."""
    allowed = consent.allowed(participant_id)
    recordings = Recording.objects.filter(attendance__participant=participant_id)
    if not allowed & {Purpose.LIVE, Purpose.KEEP_RAW}:
        gates.purge(gates.places(Attendance.objects.filter(participant=participant_id)))
    consent_narrowed.send(Participant, participant_id=participant_id, allowed=allowed)
    if Purpose.KEEP_RAW not in allowed:
        Chunk.objects.filter(recording__in=recordings).delete()
        storage.delete_folder(chunks.folder_of(participant_id))


@shared_task(autoretry_for=(Exception,), retry_backoff=True, max_retries=8)
def drop_period(attendance_id: UUID, from_s: float, to_s: float) -> None:
    """Delete what was recorded between the press of a stop and its arrival."""
    for recording in Recording.objects.filter(attendance=attendance_id):
        asked = cutting.cut_unstored(recording, from_s, to_s)
        give_up_at = time.monotonic() + _SHARD_ANSWERS_WITHIN_S
        while EntryId.parse(recording.stored_entry) < asked:
            if time.monotonic() > give_up_at:
                raise TimeoutError("Their shard has yet to store these frames.")
            time.sleep(0.1)
            recording.refresh_from_db(fields=["stored_entry"])
        cutting.cut_stored(recording, from_s, to_s)
        period_dropped.send(Recording, recording=recording, from_s=from_s, to_s=to_s)


@shared_task
def settle_stops() -> None:
    pending_stops.settle()


@shared_task
def open_lobbies() -> None:
    upkeep.follow_the_clock()


@shared_task
def clear_rehearsals() -> None:
    rehearsals.clear_away()
