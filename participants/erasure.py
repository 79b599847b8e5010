"""Erasing a person, down to the bytes in the database file."""

import logging
import time
from contextlib import closing
from uuid import UUID

from axes.models import AccessAttempt
from django.contrib.sessions.backends.db import SessionStore
from django.contrib.sessions.models import Session
from django.db import connection, transaction
from django.db.models import Q

from participants import audit, consent, ledger
from participants.access import LINK_SESSION_KEY
from participants.models import Action, Participant, User
from participants.models.audit import RECEIPT_PREFIX
from participants.signals import erasing

logger = logging.getLogger(__name__)

# A connection that waits for the write lock looks again every 0.1 s.
_WRITERS_TURN_S = 0.15
_LOG_EMPTIED_WITHIN_S = 20


def erase(participant: Participant, actor: User | None = None) -> UUID:
    """Remove all that is the person's own. `actor` is the administrator, if it is not them.

    Return the number of the receipt.
    If a part fails, the person stays, withdrawn, so that the erasure can be run again.
    """
    consent.withdraw(participant, actor)  # commits first, so that no new EEG arrives meanwhile
    with transaction.atomic():
        # The ledger comes first here, because files that are deleted cannot be rolled back.
        receipt = ledger.record(ledger.Kind.ERASED, participant.pk)
        by, detail = actor or participant, f"{RECEIPT_PREFIX}{receipt}"
        audit.record(Action.ERASED, actor=by, participant=participant, detail=detail)
        erasing.send(Participant, participant=participant)
        _sign_out_everywhere(participant)
        _forget_sign_in_attempts(participant)
        Participant.objects.filter(pk=participant.pk).delete()
    rewrite_database_file()
    return receipt


@transaction.atomic
def expire(guest: Participant) -> None:
    """Erase a guest whose time is up. Like all retention, it does not rewrite the database file."""
    audit.record(Action.ERASED, participant=guest, detail="A guest, after the retention period")
    ledger.record(ledger.Kind.ERASED, guest.pk)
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


def rewrite_database_file() -> None:
    """`secure_delete` misses the copies that moving rows left in pages, and the write-ahead log."""
    if connection.vendor != "sqlite" or connection.in_atomic_block:
        return
    with closing(connection.cursor()) as cursor:
        time.sleep(_WRITERS_TURN_S)
        cursor.execute("VACUUM")
        give_up_at = time.monotonic() + _LOG_EMPTIED_WITHIN_S
        while time.monotonic() < give_up_at:
            time.sleep(_WRITERS_TURN_S)
            # It is refused at once while another connection is copying the log.
            is_busy, *_ = cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
            if not is_busy:
                return
    logger.warning("A long read kept erased rows in SQLite's log. A restart clears them.")
