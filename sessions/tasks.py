from uuid import UUID

from celery import shared_task
from django.urls import reverse

from participants import consent, mail
from participants.models import Participant, Purpose
from sessions import chunks
from sessions.models import Chunk, Event, Recording, Session
from sessions.signals import consent_narrowed
from sessions.streams import archive, buffer


@shared_task(expires=2)
def store(session_id: UUID) -> None:
    if session := Session.objects.filter(pk=session_id).first():
        archive.store_some(session)


@shared_task(autoretry_for=(OSError,), retry_backoff=True)
def drop_unconsented(participant_id: UUID) -> None:
    """Delete whatever the participant's consent no longer covers."""
    allowed = {purpose for purpose in Purpose if consent.allows(participant_id, purpose)}
    recordings = Recording.objects.filter(attendance__participant=participant_id)
    if Purpose.KEEP_RAW not in allowed:
        Chunk.objects.filter(recording__in=recordings).delete()
        chunks.delete_folder(chunks.folder_of(participant_id))
    if not allowed & {Purpose.LIVE, Purpose.KEEP_RAW}:
        Event.objects.filter(recording__in=recordings, is_pending=True).delete()
        buffer.forget(recordings.values_list("pk", flat=True))
    consent_narrowed.send(Participant, participant_id=participant_id, allowed=allowed)


@shared_task(autoretry_for=(mail.MailError,), retry_backoff=30, max_retries=3)
def invite(session_id: UUID, participant_id: UUID) -> None:
    session = Session.objects.get(pk=session_id)
    if participant := Participant.objects.filter(pk=participant_id).first():
        mail.send_personal_link(
            participant,
            next_path=reverse("join", args=[session_id]),
            subject=f"Invitation: {session.title}",
            intro=f"You are invited to take part in “{session.title}” with your EEG headset. "
            "It is your choice, and the host is not told who takes part. "
            "Open the link about ten minutes before the meeting.",
        )
