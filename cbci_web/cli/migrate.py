"""`cbci migrate`: what `cbci serve` does first, for an installation on several machines."""

from pathlib import Path

import click

from cbci_web.commands.folder import data_dir_option


@click.command()
@data_dir_option
def command(data_dir: Path | None) -> None:
    """Create or upgrade the database, and say how to sign in."""
    from cbci_web.data_folder import default_path
    from cbci_web.launcher import setup

    setup.prepare(setup.open_folder(data_dir or default_path()))
    click.echo("\n".join(["The database is up to date.", *how_to_sign_in()]))


def how_to_sign_in() -> list[str]:
    from participants import links, staff

    if staff.has_administrator():
        return [f"Sign in at {links.address('sign-in')}"]
    advice = "Create the first account with this link. It works once, for a day:"
    return [advice, f"  {staff.first_run_link()}"]
