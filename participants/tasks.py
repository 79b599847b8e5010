from collections.abc import Iterable
from datetime import timedelta
from uuid import UUID

from celery import shared_task
from django.contrib.sessions.backends.db import SessionStore
from django.db import transaction
from django.utils import timezone

from participants import cohorts, outbox, own_download
from participants.models import Cohort, Letter
from participants.signals import retention_due


@shared_task
def enforce_retention() -> None:
    for cohort in Cohort.objects.all():
        before = timezone.now() - timedelta(days=cohorts.retention_days(cohort))
        # A failure is logged and tried again next time, and holds up no other cohort.
        retention_due.send_robust(Cohort, cohort=cohort, before=before)
    SessionStore.clear_expired()
    outbox.forget_old_failures()


@shared_task
def write_download(download_id: UUID) -> None:
    own_download.write(download_id)


@shared_task(expires=60)
def send_mail() -> None:
    outbox.send_due()


@shared_task
def look_for_mail() -> None:
    """Find the mail whose task was lost, or whose next try is due."""
    if outbox.due().exists():
        send_mail.delay()


def post(letters: Iterable[Letter]) -> int:
    """Have these sent, and return how many they are."""
    count = outbox.add(letters)
    transaction.on_commit(lambda: send_mail.delay(), robust=True)
    return count
