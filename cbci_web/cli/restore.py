"""`cbci restore`: a backup, into an empty installation."""

from pathlib import Path

import click

from cbci_web.commands.folder import data_dir_option


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@data_dir_option
def command(file: Path, data_dir: Path | None) -> None:
    """Fill an empty installation from FILE, and bring it up to this version."""
    from cbci_web.data_folder import default_path
    from cbci_web.launcher.setup import claim_folder, plain_errors, set_up_django

    with claim_folder(data_dir or default_path()) as folder, plain_errors():
        set_up_django(folder)
        from cbci_web.operations import backup

        try:
            count = backup.restore(file)
        except (backup.BackupError, OSError) as error:
            raise click.ClickException(f"Nothing was restored: {error}") from None
    click.echo(
        f"Restored the database and {count} files. "
        "Repeat any erasure or withdrawal that came after the backup was made."
    )
