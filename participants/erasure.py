"""Erasing a person, down to the bytes in the database file."""

import logging
from contextlib import closing

from axes.models import AccessAttempt
from django.contrib.sessions.backends.db import SessionStore
from django.contrib.sessions.models import Session
from django.db import connection, transaction
from django.db.models import Q

from participants import audit, consent
from participants.access import LINK_SESSION_KEY
from participants.models import Action, Participant, User
from participants.signals import erasing

logger = logging.getLogger(__name__)


def erase(participant: Participant, actor: User | None = None) -> None:
    """Remove all that is the person's own. `actor` is the administrator, if it is not them.

    If a part fails, the person stays, withdrawn, so that the erasure can be run again.
    """
    consent.withdraw(participant, actor)  # commits first, so that no new EEG arrives meanwhile
    with transaction.atomic():
        audit.record(Action.ERASED, actor=actor or participant, participant=participant)
        erasing.send(Participant, participant=participant)
        _sign_out_everywhere(participant)
        _forget_sign_in_attempts(participant)
        Participant.objects.filter(pk=participant.pk).delete()
    if connection.vendor == "sqlite" and not connection.in_atomic_block:
        _rewrite_database_file()


@transaction.atomic
def expire(guest: Participant) -> None:
    """Erase a guest whose time is up. Like all retention, it does not rewrite the database file."""
    audit.record(Action.ERASED, participant=guest, detail="A guest, after the retention period")
    erasing.send(Participant, participant=guest)
    guest.delete()


def _sign_out_everywhere(participant: Participant) -> None:
    link_ids = set(participant.links.values_list("pk", flat=True))
    for session in Session.objects.all():
        data = session.get_decoded()
        if data.get(LINK_SESSION_KEY) in link_ids:
            del data[LINK_SESSION_KEY]  # the same browser may also hold a staff sign-in
            session.session_data = SessionStore().encode(data)
            session.save()


def _forget_sign_in_attempts(participant: Participant) -> None:
    """Participants have no password, but some try their name or address on the staff page."""
    typed = [
        text.lower() for text in (participant.email, participant.own_name, participant.pseudonym)
    ]
    traces = Q(username__in=[text for text in typed if text])
    for text in filter(None, (str(participant.pk), participant.pseudonym, participant.email)):
        traces |= Q(get_data__icontains=text) | Q(post_data__icontains=text)
    AccessAttempt.objects.filter(traces).delete()


def _rewrite_database_file() -> None:
    """`secure_delete` misses the copies that moving rows left in pages, and the write-ahead log."""
    with closing(connection.cursor()) as cursor:
        cursor.execute("VACUUM")
        cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        is_busy, *_ = cursor.fetchone()
    if is_busy:
        logger.warning("A long read kept erased rows in SQLite's log. A restart clears them.")
