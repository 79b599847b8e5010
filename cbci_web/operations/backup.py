"""A whole installation in one zip file.

Version 1 holds `manifest.json`, `database` (an SQLite file, or a `pg_dump` custom archive) and
everything in the default storage under `files/`. A restored database is then migrated, so a
backup opens in every later version. The ledger is never in it, and names it by its manifest's hash.
"""

import json
import logging
import os
import shutil
import sqlite3
import subprocess
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import datetime
from importlib.metadata import version
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile
from zlib import error as DamagedError  # noqa: N812

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from cbci_web.operations import restores
from cbci_web.restore_gate import unopened
from participants import ledger, ledger_file
from participants.models import Restore

logger = logging.getLogger(__name__)

FORMAT = 1
_MOST_DUMPS = 10
_FILES = "files/"


class BackupError(Exception):
    """The message names the cause."""


def write(target: Path) -> int:
    """Safe while the server runs. Returns the number of stored files in the backup."""
    manifest = {
        "format": FORMAT,
        "software_version": version("cbci-web"),
        "made_at": timezone.now().isoformat(),
        "database": connection.vendor,
        "migrations": sorted(MigrationRecorder(connection).applied_migrations()),
    }
    with TemporaryDirectory(dir=target.parent) as folder:
        database, unfinished = Path(folder, "database"), Path(folder, "backup")
        _note_in_ledger(manifest)
        copied: set[str] = set()
        unfinished.touch(0o600)
        with ZipFile(unfinished, "w", ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("manifest.json", json.dumps(manifest, indent=2))
            # A file that goes meanwhile may have been replaced by one that this dump does not name.
            for _ in range(_MOST_DUMPS):
                names = set(_stored_names())
                database.unlink(missing_ok=True)
                _dump_database(database)
                names |= set(_stored_names())  # Files are written before their rows.
                names = {n for n in names - copied if not n.startswith(ledger_file.BUCKET_FOLDER)}
                copied |= {name for name in sorted(names) if _copy(name, archive)}
                if names <= copied:
                    break
            else:
                raise BackupError("Stored files kept changing during the backup. Try again later.")
            archive.write(database, "database")
        unfinished.replace(target)
    return len(copied)


def _copy(name: str, archive: ZipFile) -> bool:
    """Return False if the file has gone since it was listed."""
    try:
        with (
            default_storage.open(name) as stored,
            archive.open(_FILES + name, "w", force_zip64=True) as member,
        ):
            shutil.copyfileobj(stored, member)
    except FileNotFoundError:
        return False
    return True


def restore(source: Path) -> tuple[Restore, int]:
    """Fill an empty installation, and leave it closed. Also return the number of stored files.

    Nothing is written until the whole backup has been checked. A restore of the same backup that
    was interrupted, or is still closed, is continued.
    """
    marker = settings.DATA_FOLDER.restore_marker
    try:
        with ZipFile(source) as archive, TemporaryDirectory() as folder:
            manifest = _check(archive)
            key, made_at = _key(manifest), datetime.fromisoformat(manifest["made_at"])
            names = [n for n in archive.namelist() if n.startswith(_FILES) and not n.endswith("/")]
            if not connection.introspection.table_names():
                for name in names:
                    with archive.open(name) as member:
                        default_storage.save(name.removeprefix(_FILES), File(member))
                marker.write_text(key)
                _load_database(Path(archive.extract("database", folder)))
    except (BadZipFile, DamagedError, KeyError, ValueError, sqlite3.DatabaseError):
        raise BackupError(f"{source} is damaged, or is not a backup made by cbci.") from None
    finally:
        if not connection.introspection.table_names():
            marker.unlink(missing_ok=True)
    if marker.exists() and marker.read_text() == key:
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
        restores.begin(key, made_at)
        marker.unlink()
    if not (_knows_ledger() and (begun := unopened().filter(backup_key=key).last())):
        raise BackupError("This installation already has a database. Restore into an empty one.")
    return begun, len(names)


def _key(manifest: dict[str, Any]) -> str:
    return ledger.key(json.dumps(manifest, sort_keys=True))


def _knows_ledger() -> bool:
    """False for the database of an earlier release, whose server writes no ledger."""
    return Restore._meta.db_table in connection.introspection.table_names()


def _note_in_ledger(manifest: dict[str, Any]) -> None:
    """It comes before the dump, so that every decision that the dump lacks is in the ledger."""
    try:
        if _knows_ledger():
            ledger_file.append([ledger_file.Entry.note(ledger.Kind.BACKUP, _key(manifest))])
    except ledger_file.LedgerError as error:  # A full disk is when a backup is needed most.
        logger.warning("%s. An administrator will have to confirm a restore of this backup.", error)


def _check(archive: ZipFile) -> dict[str, Any]:
    """Return the manifest of a backup that is whole, and that this installation can take."""
    manifest: dict[str, Any] = json.loads(archive.read("manifest.json"))
    known = MigrationLoader(None).disk_migrations
    if manifest["format"] != FORMAT or any(tuple(m) not in known for m in manifest["migrations"]):
        raise BackupError(f"This backup needs version {manifest['software_version']} or later.")
    if manifest["database"] != connection.vendor:
        raise BackupError(f"This is a backup of {manifest['database']}, not {connection.vendor}.")
    paths = [PurePosixPath(name.removeprefix(_FILES)) for name in archive.namelist()]
    if any(path.is_absolute() or ".." in path.parts for path in paths) or archive.testzip():
        raise BadZipFile
    return manifest


def _stored_names(folder: str = "") -> Iterator[str]:
    with suppress(FileNotFoundError):
        folders, files = default_storage.listdir(folder)
        yield from (folder + file for file in files)
        for inner in folders:
            yield from _stored_names(f"{folder}{inner}/")


def _dump_database(path: Path) -> None:
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("VACUUM INTO %s", [str(path)])
    else:
        _run_postgresql("pg_dump", "--format=custom", f"--file={path}")


def _load_database(path: Path) -> None:
    if connection.vendor == "sqlite":
        connection.ensure_connection()
        with closing(sqlite3.connect(path)) as saved:
            saved.backup(connection.connection)
    else:
        _run_postgresql("pg_restore", "--no-owner", "--no-acl", "--single-transaction", str(path))


def _run_postgresql(program: str, *arguments: str) -> None:
    database: dict[str, Any] = connection.settings_dict
    given = {f"PG{key}": database[key] for key in ("HOST", "PORT", "USER", "PASSWORD")}
    given |= {f"PG{k.upper()}": v for k, v in database["OPTIONS"].items() if k.startswith("ssl")}
    environment = {**os.environ, **{name: str(value) for name, value in given.items() if value}}
    command = [program, "--no-password", f"--dbname={database['NAME']}", *arguments]
    try:
        subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    except FileNotFoundError:
        raise BackupError(f"{program} is not installed. It comes with PostgreSQL.") from None
    except subprocess.CalledProcessError as error:
        raise BackupError(error.stderr.strip()) from None
