"""What consent, erasure and retention mean for recordings."""

from datetime import datetime
from typing import Any
from uuid import UUID

from django.contrib.auth.signals import user_logged_out
from django.core.files.storage import default_storage
from django.db import DatabaseError, transaction
from django.db.models.signals import post_delete, post_save, pre_delete
from django.dispatch import receiver
from django.http import HttpRequest

from participants import consent
from participants.access import link_holder
from participants.downloads import Files
from participants.models import Cohort, Participant, Purpose, User
from participants.signals import (
    access_changed,
    collecting_data,
    erasing,
    retention_due,
    signed_out,
    staff_access_changed,
    withdrawal_failed,
)
from sessions import access, lifecycle, links, own_data, storage, tasks
from sessions.calibration import filing
from sessions.guests import codes, door
from sessions.ingest import chunks, gates
from sessions.messaging import changes
from sessions.models import (
    Attendance,
    Calibration,
    Chunk,
    Event,
    HistoryEntry,
    LoudnessPiece,
    Recording,
    Round,
    Session,
    Venue,
)
from sessions.participation import membership, pending_stops
from sessions.rounds import transitions
from sessions.signals import attendances_expiring
from sessions.speech import own_traces


@receiver(access_changed)
def apply_consent(participant_id: UUID, **_: Any) -> None:
    if not consent.allows(participant_id, Purpose.LIVE):
        membership.leave_all(participant_id)
    attendances = Attendance.objects.filter(participant=participant_id)
    if pages := list(attendances.values_list("pk", flat=True)):
        changes.access_changed(participant_id)
    if pages and not consent.agreeing(Purpose.LIVE).filter(pk=participant_id).exists():
        transitions.opt_out(pages)
    gates.close([participant_id])
    if pages:  # Nothing is held of someone who was never in a session.
        tasks.drop_unconsented.delay(participant_id)


@receiver(signed_out)
def leave_meeting(participant_id: UUID, **_: Any) -> None:
    try:
        membership.leave_all(participant_id)
    except DatabaseError:
        pending_stops.add(participant_id, "leave")


@receiver(user_logged_out)
def leave_with_staff_sign_in(request: HttpRequest, **_: Any) -> None:
    """Signing out as staff also ends the browser's sign-in as a participant."""
    if participant := link_holder(request.session):
        leave_meeting(participant.pk)
        changes.access_changed(participant.pk)


@receiver(withdrawal_failed)
def note_pending_withdrawal(participant_id: UUID, **_: Any) -> None:
    pending_stops.add(participant_id, "withdraw")


@receiver(erasing)
def erase(participant: Participant, **_: Any) -> None:
    participant_id = participant.pk
    places = gates.places(participant.attendances.all())

    def sweep() -> None:
        gates.close([participant_id])
        gates.purge(places)
        storage.delete_folder(chunks.folder_of(participant_id))
        storage.delete_folder(filing.folder_of(participant_id))

    sweep()  # If Redis or the storage is down, the erasure fails whole and can be tried again.
    transaction.on_commit(sweep, robust=True)  # For whatever arrived in between.
    changes.changed(attendance_id for _, attendance_id, _ in places)


@receiver(retention_due)
def expire(cohort: Cohort, before: datetime, **_: Any) -> None:
    attendances_expiring.send_robust(Cohort, cohort=cohort, before=before)
    for attendance in Attendance.objects.filter(session__cohort=cohort, joined_at__lt=before):
        membership.leave(attendance)
        gates.purge(gates.places(Attendance.objects.filter(pk=attendance.pk)))
        attendance.delete()
    for round_ in Round.objects.filter(session__cohort=cohort, created_at__lt=before).only("pk"):
        storage.delete_folder(round_.folder)
    own_traces.delete(LoudnessPiece.objects.filter(session__cohort=cohort, stored_at__lt=before))
    door.forget_guests(cohort, before)
    # Makes up for a task that was lost with Redis, or that found the storage down.
    unkept = cohort.participants.exclude(pk__in=consent.consenting(Purpose.KEEP_RAW))
    with_files = chunks.owners()
    for participant_id in unkept.values_list("pk", flat=True):
        if str(participant_id) in with_files:
            tasks.drop_unconsented.delay(participant_id)


@receiver(post_delete, sender=Calibration)
@receiver(post_delete, sender=HistoryEntry)
def delete_filed(instance: Calibration | HistoryEntry, **_: Any) -> None:
    filing.delete_files([instance.file])


@receiver(collecting_data)
def collect(participant: Participant, **_: Any) -> Files:
    return own_data.files(participant)


@receiver(post_save, sender=Session)
def tell_pages(instance: Session, created: bool, **_: Any) -> None:
    if not created:
        changes.session_changed(instance.pk)
    changes.programme_changed(instance.event_id)


@receiver(post_delete, sender=Session)
def shorten_programme(instance: Session, **_: Any) -> None:
    changes.programme_changed(instance.event_id)


@receiver(post_delete, sender=Event)
@receiver(post_delete, sender=Session)
def release_code(instance: Venue, **_: Any) -> None:
    codes.release(instance)


@receiver(post_save, sender=User)
def delete_loudness(instance: User, **_: Any) -> None:
    """A closed account can no longer delete its own loudness, so that goes with it."""
    if not instance.is_active:
        own_traces.delete(instance.loudness.all())


@receiver(staff_access_changed)
def revoke_links(user: User, actor: User | None, ends_all: bool, **_: Any) -> None:
    made = Session.objects.filter(overlay_maker=user).exclude(overlay_token_hash="")
    others = user.session_links.all()
    if user.is_host and not ends_all:
        made = made.exclude(pk__in=access.open_to(user))
        others = others.exclude(session__in=access.open_to(user))
    links.revoke(others, actor)
    for session in made:
        lifecycle.revoke_overlay(session, actor)


@receiver(post_delete, sender=Round)
def delete_pictures(instance: Round, **_: Any) -> None:
    folder = instance.folder
    transaction.on_commit(lambda: storage.delete_folder(folder), robust=True)


@receiver(post_delete, sender=Chunk)
def delete_file(instance: Chunk, **_: Any) -> None:
    transaction.on_commit(lambda: default_storage.delete(instance.name), robust=True)


@receiver(pre_delete, sender=Recording)
def delete_leftovers(instance: Recording, **_: Any) -> None:
    owner = chunks.folder_of(instance.attendance.participant_id)
    storage.delete_with_rows(f"{owner}/{instance.pk}")
