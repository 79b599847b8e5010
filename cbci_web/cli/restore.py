"""`cbci restore`: a backup, into an empty installation, with the decisions made since."""

from contextlib import ExitStack
from pathlib import Path

import click

from cbci_web.commands.folder import data_dir_option, provide_redis


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--ledger",
    type=click.Path(exists=True, path_type=Path),
    help="The old installation's ledger. Its erasures, withdrawals and revocations are repeated.",
)
@click.option(
    "--nothing-since",
    is_flag=True,
    help="Confirm that nothing was erased, withdrawn or revoked after the backup, apart from "
    "what the ledger holds.",
)
@data_dir_option
def command(file: Path, ledger: Path | None, nothing_since: bool, data_dir: Path | None) -> None:
    """Fill an empty installation from FILE, and bring it up to this version.

    If decisions since the backup may be missing, links, tokens and individual data stay closed
    until an administrator confirms. Until then, you can run this command again.
    """
    from cbci_web.data_folder import default_path
    from cbci_web.launcher.setup import claim_folder, plain_errors, set_up_django

    with claim_folder(data_dir or default_path()) as folder, plain_errors(), ExitStack() as parts:
        set_up_django(folder, is_restoring=True)
        from cbci_web.celery import app
        from cbci_web.operations import backup, restores
        from participants import ledger_file

        app.conf.task_always_eager = True  # No worker is there to delete what was withdrawn.
        provide_redis(parts, folder)
        try:
            given = ledger_file.read(ledger) if ledger else None
            restore, count = backup.restore(file)
        except (backup.BackupError, ledger_file.LedgerError, OSError) as error:
            raise click.ClickException(f"Nothing was restored: {error}") from None
        click.echo(f"Restored the database and {count} files.")
        try:
            applied = restores.apply_ledger(restore, given, nothing_since)
        except (ledger_file.LedgerError, OSError) as error:
            advice = "The server stays closed. Run this command again once that is mended."
            raise click.ClickException(f"{error}\n{advice}") from None
        if given and given.last:
            click.echo(f"The ledger's last entry is from {given.last.at:%Y-%m-%d %H:%M %Z}.")
        click.echo(f"Decisions applied again: {applied}.")
        click.echo(restores.state_in_words())
