"""A participant's copy of their data. A worker writes it, and it is kept only for a short time."""

import logging
from contextlib import suppress
from datetime import timedelta
from typing import Any
from uuid import UUID

from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models.signals import post_delete
from django.dispatch import receiver
from django.utils import timezone

from participants import downloads, own_data
from participants.models import OwnDownload, Participant
from participants.models.downloads import FOLDER
from participants.signals import access_changed, retention_due

logger = logging.getLogger(__name__)

KEPT_FOR = timedelta(hours=1)
AGAIN_AFTER = timedelta(minutes=1)


@transaction.atomic
def ask_for(participant: Participant, newer_than: timedelta) -> tuple[OwnDownload, bool]:
    """Return their copy, and whether it is a new one that has yet to be written."""
    old = OwnDownload.objects.filter(asked_at__lte=timezone.now() - newer_than)
    old.filter(participant=participant).delete()
    return OwnDownload.objects.get_or_create(participant=participant)


def write(download_id: UUID) -> None:
    waiting = OwnDownload.objects.filter(pk=download_id, size=None, has_failed=False)
    if (download := waiting.first()) is None:
        return
    default_storage.delete(download.name)  # A worker that was killed may have left a part.
    try:
        name, size = downloads.store_zip(download.name, own_data.files(download.participant))
    except Exception:  # Each storage has errors of its own.
        logger.exception("Could not write a participant's download")
        waiting.update(has_failed=True)
    else:
        if name != download.name or not waiting.update(size=size):
            default_storage.delete(name)


@receiver(retention_due)
def delete_old(**_: Any) -> None:
    """Delete the copies whose time is up, and any file that a crash has left without its row."""
    OwnDownload.objects.filter(asked_at__lte=timezone.now() - KEPT_FOR).delete()
    with suppress(FileNotFoundError):
        names = {f"{FOLDER}/{name}" for name in default_storage.listdir(FOLDER)[1]}
        for name in names - {download.name for download in OwnDownload.objects.all()}:
            default_storage.delete(name)


@receiver(access_changed)
def drop_after_change(participant_id: UUID, **_: Any) -> None:
    """The copy may hold what their consent no longer covers."""
    OwnDownload.objects.filter(participant=participant_id).delete()


@receiver(post_delete, sender=OwnDownload)
def delete_file(instance: OwnDownload, **_: Any) -> None:
    default_storage.delete(instance.name)
