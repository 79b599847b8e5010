"""The ledger: every decision that takes data or access away, kept where a restore cannot undo it.

The database notes an entry's id in the transaction that carries the decision out. So a restored
database knows exactly which entries it lacks, and `cbci_web.operations.ledger_replay` applies them.
"""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime
from uuid import UUID, uuid4

from django.db import transaction
from django.utils import timezone

from participants import ledger_file
from participants.ledger_file import Entry, Kind
from participants.models import AppliedDecision

__all__ = ["Kind", "is_replaying", "key", "record", "replaying", "unapplied"]

_replayed: ContextVar[Entry | None] = ContextVar("replayed", default=None)


def key(pk: object) -> str:
    """What the ledger calls a row. It is a hash, so that not even an erased person's id is kept."""
    return hashlib.sha256(str(pk).encode()).hexdigest()[:32]


@transaction.atomic
def record(
    kind: Kind,
    pk: UUID,
    removed: Iterable[str] = (),
    *,
    min_group_size: int | None = None,
    at: datetime | None = None,
) -> UUID:
    """Write a decision about the row `pk`, and return the entry's id.

    Call it in the transaction that carries the decision out. If that transaction then fails, the
    entry stays, and a restore carries out what was asked for.
    """
    if replayed := _replayed.get():
        return replayed.id
    entry = Entry(
        id=uuid4(),
        at=at or timezone.now(),
        kind=kind,
        subject=key(pk),
        removed=tuple(sorted(removed)),
        min_group_size=min_group_size,
    )
    AppliedDecision.objects.create(pk=entry.id)
    ledger_file.append([entry])
    return entry.id


def unapplied() -> list[Entry]:
    """The decisions in the ledger that the database does not have, oldest first."""
    applied = set(AppliedDecision.objects.values_list("pk", flat=True))
    lacking = {e.id: e for e in ledger_file.read_own().decisions if e.id not in applied}
    return sorted(lacking.values(), key=lambda entry: entry.at)


def is_replaying() -> bool:
    return _replayed.get() is not None


@contextmanager
def replaying(entry: Entry) -> Iterator[None]:
    """A transaction that carries out an old entry, and so adds no new one."""
    token = _replayed.set(entry)
    try:
        with transaction.atomic():
            yield
            AppliedDecision.objects.create(pk=entry.id)
    finally:
        _replayed.reset(token)
