"""`cbci export`: a session's results, or all of it, as a file."""

from collections.abc import Iterable
from pathlib import Path
from tempfile import NamedTemporaryFile
from uuid import UUID

import click

from cbci_web.commands.folder import data_dir_option, opened, staff_member

_TABLES = ("estimates", "scores", "levels", "speech-scores", "loudness", "rounds", "answers")


@click.command()
@click.argument("session_id", type=click.UUID, metavar="SESSION")
@click.argument("what", type=click.Choice([*_TABLES, "report", "bids"]))
@click.option("--analyst", required=True, metavar="EMAIL", help="In whose name it is exported.")
@click.option(
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The file to write, or to replace.  [default: named after the session]",
)
@data_dir_option
def command(
    session_id: UUID, what: str, analyst: str, output: Path | None, data_dir: Path | None
) -> None:
    """Export a session as CSV, an HTML report or EEG-BIDS.

    SESSION is the id in its page's address. Only people who agree to research are counted or
    named in an export, and the audit log records it.
    """
    with opened(data_dir, needs_redis=False):
        from analytics.exchange import exports
        from analytics.jobs import JobError
        from sessions.access import closed_because, sessions_of

        user = staff_member(analyst, "analyst")
        if (session := sessions_of(user).filter(pk=session_id).first()) is None:
            raise click.ClickException(f"The cohorts of {analyst} have no session {session_id}.")
        if reason := closed_because(user, session):
            raise click.ClickException(reason)
        if output is None:
            output = Path(exports.FORMATS[what].filename(session))
            if output.exists():
                raise click.ClickException(f"{output} exists. To replace it, use --output.")
        try:
            _write(output, exports.export(session, what, user))
        except JobError as error:
            raise click.ClickException(str(error)) from None
        except OSError as error:
            raise click.ClickException(f"Cannot export to {output}: {error.strerror}.") from None
    click.echo(output)


def _write(output: Path, content: Iterable[bytes]) -> None:
    """Whole or not at all, and readable by its owner alone."""
    with NamedTemporaryFile(dir=output.parent, prefix=".cbci-", delete=False) as partial:
        try:
            partial.writelines(content)
            partial.flush()
            Path(partial.name).replace(output)
        finally:
            Path(partial.name).unlink(missing_ok=True)
