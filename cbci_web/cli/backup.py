"""`cbci backup`: the database and every stored file, in one zip."""

from pathlib import Path

import click

from cbci_web.commands.folder import data_dir_option, opened


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@data_dir_option
def command(file: Path, data_dir: Path | None) -> None:
    """Write the whole installation to FILE, even while it is running."""
    if file.exists():
        raise click.ClickException(f"{file} exists. Choose another name, or delete it first.")
    with opened(data_dir, needs_redis=False, as_it_is=True):
        from cbci_web.operations import backup

        try:
            count = backup.write(file)
        except (backup.BackupError, OSError) as error:
            raise click.ClickException(f"No backup was made: {error}") from None
    click.echo(f"Wrote {file}: the database and {count} files. It holds EEG, so keep it safe.")
