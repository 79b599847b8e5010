"""Moves people's models and history out of the database, into files of their own.

They would be most of the database, and an erasure has to rewrite a SQLite database whole.
"""

from collections.abc import Iterable
from typing import Any
from uuid import UUID, uuid4

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import QuerySet, TextField
from django.db.models.functions import Cast

from sessions import storage
from sessions.models import Calibration, HistoryEntry, Session

_AT_ONCE = 50


def folder_of(participant_id: UUID) -> str:
    return f"models/{participant_id}"


def file_away(session: Session) -> None:
    """While it runs, only a few are filed at each call, and not its history, which still grows."""
    entries = HistoryEntry.objects.all()
    if not session.settled:
        entries = entries.exclude(kind=HistoryEntry.Kind.MEETING)
    _file(entries, "recording", session)
    _file(Calibration.objects.all(), "recording", session)
    _file(Calibration.objects.all(), "entrant", session)


def delete_files(names: Iterable[str]) -> None:
    """Delete them once the transaction that no longer names them is committed."""
    stored = [name for name in names if name]
    transaction.on_commit(lambda: list(map(default_storage.delete, stored)), robust=True)


def _file(rows: QuerySet[Any], owner: str, session: Session) -> None:
    unfiled = rows.annotate(text=Cast("unfiled", TextField())).exclude(text="{}")
    own = unfiled.filter(**{f"{owner}__attendance__session": session}).values_list("pk", flat=True)
    ids = list(own if session.settled else own[:_AT_ONCE])
    for at in range(0, len(ids), _AT_ONCE):
        some, written = unfiled.filter(pk__in=ids[at : at + _AT_ONCE]), {}
        for *read, person in some.values_list(
            "pk", "file", "text", f"{owner}__attendance__participant"
        ):
            name = f"{folder_of(person)}/{uuid4().hex}.json"
            written[tuple(read)] = default_storage.save(name, ContentFile(read[-1].encode()))
        storage.sync(written.values())
        with transaction.atomic():
            now = set(some.select_for_update(no_key=True).values_list("pk", "file", "text"))
            for pk, old, text in now & written.keys():
                rows.filter(pk=pk).update(unfiled={}, file=written.pop((pk, old, text)))
                delete_files([old])
        for name in written.values():  # These rows have changed or gone meanwhile.
            storage.discard(name)
