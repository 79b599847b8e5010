"""For commands that work on a data folder, whether or not a server runs on it."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from cbci_web.data_folder import DataFolder
    from participants.models import User

data_dir_option = click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="The server's data folder.  [default: CBCI_DATA_DIR, or your user data folder]",
)


@contextmanager
def opened(data_dir: Path | None, needs_redis: bool, as_it_is: bool = False) -> Iterator[None]:
    """Set Django up. With no server on the folder, this command holds it and stands in for one.

    With `as_it_is`, the database is not migrated, and may be closed after a restore.
    """
    from django.conf import settings

    from cbci_web.data_folder import DataFolder, default_path
    from cbci_web.launcher import setup

    path = (data_dir or default_path()).expanduser()
    if not (os.environ.get("DATABASE_URL") or DataFolder(path).database.exists()):
        raise click.ClickException(f"{path} holds no database. Run `cbci serve` on it first.")
    setup.set_up_django(setup.open_folder(path))
    with ExitStack() as parts, setup.plain_errors():
        with suppress(setup.FolderInUseError):  # Then a server has migrated it, and runs Valkey.
            folder = parts.enter_context(setup.claim_folder(path))
            if not as_it_is:
                setup.migrate()
            if needs_redis:
                provide_redis(parts, folder)
        if needs_redis:
            setup.require_redis(settings.REDIS_URL)
        from cbci_web import restore_gate

        if not as_it_is and restore_gate.is_closed():
            raise click.ClickException(restore_gate.CLOSED)
        yield


def provide_redis(parts: ExitStack, folder: "DataFolder") -> None:
    """Run the embedded Valkey until `parts` closes, unless there is a Redis already."""
    from django.conf import settings

    from cbci_web.launcher.setup import require_redis
    from cbci_web.launcher.stack import start_valkey, valkey_answers
    from cbci_web.launcher.supervisor import Supervisor

    if os.environ.get("REDIS_URL"):
        require_redis(settings.REDIS_URL)
    elif not valkey_answers(folder):
        start_valkey(parts.enter_context(Supervisor()), folder)


def staff_member(email: str, role: str) -> "User":
    from participants.models import User

    user = User.objects.filter(email__iexact=email, is_active=True).first()
    if user and role in user.roles:
        return user
    raise click.ClickException(f"There is no {role} with the address {email}.")


def printable(text: str) -> str:
    """A file's own text must not send control sequences to the terminal."""
    return "".join(char if char.isprintable() else "\ufffd" for char in text)
