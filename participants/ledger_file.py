"""The ledger as it is stored: one JSON object on each line, and lines are only ever added.

It is one file. Where the parts of a server share only a bucket, it is a folder of small files in
that bucket, because an object cannot be appended to.
"""

import fcntl
import json
import os
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import StrEnum, auto
from functools import partial
from pathlib import Path
from typing import Annotated
from uuid import UUID, uuid4

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import OperationalError
from django.utils import timezone
from pydantic import AwareDatetime, BaseModel, Field

VERSION = 1
BUCKET_FOLDER = "ledger/"
_SUFFIX = ".jsonl"


class LedgerError(OperationalError):
    """A database error, because a decision that the ledger cannot take is not stored at all."""


class Kind(StrEnum):
    ERASED = auto()
    WITHDRAWN = auto()
    CONSENT_NARROWED = auto()
    PARTICIPANT_ARCHIVED = auto()
    ADDRESS_CHANGED = auto()
    LINKS_REVOKED = auto()
    DEVICE_REVOKED = auto()
    COHORT_ARCHIVED = auto()
    COHORT_RESTRICTED = auto()
    ACCOUNT_CLOSED = auto()
    ACCOUNT_RESTRICTED = auto()
    ACCOUNT_SIGNED_OUT = auto()
    PASSWORD_CHANGED = auto()
    API_TOKEN_REVOKED = auto()
    OVERLAY_REVOKED = auto()
    SESSION_LINK_REVOKED = auto()
    WEBHOOK_REMOVED = auto()
    DOOR_CLOSED = auto()
    EVENT_CLOSED = auto()
    SESSION_DELETED = auto()
    LOUDNESS_DELETED = auto()
    NOTE_DELETED = auto()
    CAPTIONS_DELETED = auto()
    UPLOAD_DISCARDED = auto()
    # These two are not decisions.
    BACKUP = auto()  # From here on, the ledger has every decision that this backup lacks.
    GAP = auto()  # Decisions may be missing before this line.


class Entry(BaseModel, frozen=True, extra="forbid"):
    """`removed` names what the subject no longer has: purposes, roles, permissions or keys."""

    version: int = VERSION
    id: UUID
    at: AwareDatetime
    kind: Kind
    subject: Annotated[str, Field(pattern="^[0-9a-f]{32}$")]
    removed: tuple[str, ...] = ()
    min_group_size: int | None = None

    @classmethod
    def note(cls, kind: Kind, backup_key: str) -> "Entry":
        return cls(id=uuid4(), at=timezone.now(), kind=kind, subject=backup_key)


@dataclass
class Contents:
    """`backups` has the entries of those backups since which nothing is missing, by their keys."""

    decisions: list[Entry] = field(default_factory=list)
    backups: dict[str, Entry] = field(default_factory=dict)
    damaged_lines: list[int] = field(default_factory=list)
    last: Entry | None = None


def append(entries: Sequence[Entry]) -> None:
    """Add to this installation's ledger. The entries are on the disk when it returns."""
    lines = "".join(
        json.dumps({"version": VERSION} | entry.model_dump(mode="json", exclude_defaults=True))
        + "\n"
        for entry in entries
    ).encode()
    try:
        if path := settings.LEDGER:
            _append_to_file(path, lines)
        else:
            name = f"{BUCKET_FOLDER}{time.time_ns()}-{uuid4().hex}{_SUFFIX}"
            default_storage.save(name, ContentFile(lines))
    except Exception as error:  # Each storage has errors of its own.
        raise LedgerError(f"The ledger cannot be written: {error}") from error


def read_own() -> Contents:
    """Read this installation's ledger, which may not have been begun yet."""
    if not settings.LEDGER:
        return _parse(_lines_in_bucket())
    return _parse(_lines_of([settings.LEDGER] if settings.LEDGER.exists() else []))


def read(path: Path) -> Contents:
    """Read a ledger's file, the data folder that holds it, or a copy of a bucket's folder."""
    if (path / "ledger").exists():
        path /= "ledger"
    contents = _parse(_lines_of(sorted(path.glob(f"*{_SUFFIX}")) if path.is_dir() else [path]))
    if contents.last is None:
        raise LedgerError(f"{path} is empty, or is not a ledger made by cbci.")
    return contents


def _append_to_file(path: Path, lines: bytes) -> None:
    with open(path, "a+b", buffering=0, opener=partial(os.open, mode=0o600)) as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        size = file.seek(0, os.SEEK_END)
        if size and os.pread(file.fileno(), 1, size - 1) != b"\n":
            lines = b"\n" + lines  # A line that a crash cut short must not spoil the next one.
        try:
            while lines:
                lines = lines[file.write(lines) :]
            os.fsync(file.fileno())
        except OSError:
            file.truncate(size)
            raise
        if not size:  # A new file lasts only once its folder is synced too.
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)


def _lines_of(paths: Iterable[Path]) -> Iterator[bytes]:
    for path in paths:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH)  # Its server may still be writing.
            lines = file.read().splitlines()
        yield from lines


def _lines_in_bucket() -> Iterator[bytes]:
    with suppress(FileNotFoundError):
        for name in sorted(default_storage.listdir(BUCKET_FOLDER)[1]):
            with default_storage.open(BUCKET_FOLDER + name) as stored:
                yield from stored.read().splitlines()


def _parse(lines: Iterable[bytes]) -> Contents:
    contents = Contents()
    for number, line in enumerate(lines, start=1):
        if not line.strip():
            continue
        if (entry := _entry_in(line)) is None:
            contents.damaged_lines.append(number)
        if entry is None or entry.kind == Kind.GAP:
            contents.backups.clear()
        elif entry.kind == Kind.BACKUP:
            contents.backups[entry.subject] = entry
        else:
            contents.decisions.append(entry)
        contents.last = entry or contents.last
    return contents


def _entry_in(line: bytes) -> Entry | None:
    try:
        fields = json.loads(line)
        if fields["version"] > VERSION:
            raise LedgerError("The ledger was written by a later version of cbci.")
        return Entry.model_validate(fields)
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
