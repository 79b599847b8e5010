"""Getting Django ready for a command, with one plain message for whatever is in the way."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import django
import redis
from click import ClickException
from django.core.exceptions import ImproperlyConfigured
from filelock import FileLock, Timeout

from cbci_web.data_folder import DataFolder
from cbci_web.launcher import parts


class FolderInUseError(ClickException):
    pass


def open_folder(path: Path) -> DataFolder:
    try:
        folder = DataFolder.open(path)
        folder.secret_key()
    except OSError as error:
        raise ClickException(f"Cannot use {path} as data folder: {error.strerror}") from None
    return folder


@contextmanager
def claim_folder(path: Path) -> Iterator[DataFolder]:
    folder = open_folder(path)
    try:
        held = FileLock(folder.path / "lock").acquire(blocking=False)
    except Timeout:
        raise FolderInUseError(f"Another cbci is running on the data folder {path}.") from None
    with held:
        yield folder


def _point_to(folder: DataFolder) -> None:
    """Child processes inherit the same folder and settings."""
    os.environ["CBCI_DATA_DIR"] = str(folder.path)
    os.environ["DJANGO_SETTINGS_MODULE"] = "cbci_web.settings"


def set_up_django(folder: DataFolder, is_restoring: bool = False) -> None:
    if not is_restoring and folder.restore_marker.exists():
        raise ClickException(
            f"A restore into {folder.path} has not finished. Run the same `cbci restore` again."
        )
    _point_to(folder)
    try:
        django.setup()
    except (ImproperlyConfigured, ValueError) as error:
        raise ClickException(f"A setting is wrong: {error}") from None


def prepare(folder: DataFolder) -> None:
    set_up_django(folder)
    migrate()


def prepare_elsewhere(folder: DataFolder) -> list[str]:
    """Migrate in another process, to keep this one small. Return the advice on signing in."""
    _point_to(folder)
    done = subprocess.run(parts.migration(), stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode:
        raise SystemExit(done.returncode)  # It has said why.
    return done.stdout.splitlines()[1:]


def migrate() -> None:
    from django.core.management import call_command

    with plain_errors():
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


@contextmanager
def plain_errors() -> Iterator[None]:
    from django.db import OperationalError

    try:
        yield
    except OperationalError as error:
        raise ClickException(f"The database does not answer: {error}") from None


def require_redis(url: str) -> None:
    try:
        with redis.Redis.from_url(url, socket_connect_timeout=5) as client:
            client.ping()
    except (redis.RedisError, ValueError) as error:
        raise ClickException(f"Redis does not answer (is REDIS_URL right?): {error}") from None
