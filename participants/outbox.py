"""Mail that waits in the database, so that neither a restart nor a mail server's fault loses it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from uuid import UUID

from django.db import transaction
from django.db.models import F, QuerySet
from django.utils import timezone

from participants import mail
from participants.models import Letter

# After each try. The wait also covers a worker that dies while it sends.
_WAITS = [timedelta(minutes=minutes) for minutes in (1, 2, 5, 15)]
FAILURES_SHOWN_FOR = timedelta(days=7)


@dataclass(frozen=True)
class Unsent:
    """How many mails are still to be tried, and how many were given up. `error` is one cause."""

    waiting: int
    failed: int
    error: str


@transaction.atomic
def add(letters: Iterable[Letter]) -> int:
    """Store them, in place of unsent mail to the same person that is alike or has failed."""
    new = list(letters)
    for topic, subject in {(letter.topic, letter.subject) for letter in new}:
        people = [letter.participant_id for letter in new if letter.topic == topic]
        earlier = Letter.objects.filter(topic=topic, participant__in=people)
        (earlier.filter(subject=subject) | earlier.filter(due_at=None)).delete()
    return len(Letter.objects.bulk_create(new))


def due() -> QuerySet[Letter]:
    return Letter.objects.filter(due_at__lte=timezone.now()).order_by("pk")


def send_due() -> None:
    while letter := due().first():
        own, wait = Letter.objects.filter(pk=letter.pk), _WAITS[min(letter.tries, len(_WAITS) - 1)]
        if not own.filter(tries=letter.tries).update(
            tries=F("tries") + 1, due_at=timezone.now() + wait
        ):
            continue  # Another worker has taken it.
        try:
            mail.send(letter)
        except mail.MailError as error:
            own.update(error=str(error))
            own.filter(tries__gt=len(_WAITS)).update(due_at=None)
        else:
            own.delete()


def unsent(topic: UUID) -> Unsent | None:
    """Return what has not gone out of a cohort's links, or of a session's invitations."""
    if not (rows := list(Letter.objects.filter(topic=topic).values_list("due_at", "error"))):
        return None
    failed = sum(due_at is None for due_at, _ in rows)
    return Unsent(len(rows) - failed, failed, max(error for _, error in rows))


def forget_old_failures() -> None:
    Letter.objects.filter(due_at=None, created_at__lt=timezone.now() - FAILURES_SHOWN_FOR).delete()
