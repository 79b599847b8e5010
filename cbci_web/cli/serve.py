"""`cbci serve`: everything running, for real use."""

from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path

import click


@click.command()
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True)
@click.option(
    "--data-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where the database and EEG are kept.  [default: CBCI_DATA_DIR, or your user data folder]",
)
def command(host: str, port: int, data_dir: Path | None) -> None:
    """Run the server, its workers and Valkey, until Ctrl-C."""
    from cbci_web import data_folder
    from cbci_web.launcher.stack import running, wait_for_stop

    with running(data_dir or data_folder.default_path(), host, port):
        click.echo("\n".join(greeting(host)))  # echo flushes, so a pipe sees it at once
        wait_for_stop()


def how_to_sign_in() -> list[str]:
    from participants import links, staff

    if staff.has_administrator():
        return [f"Sign in at {links.address('sign-in')}"]
    advice = "Create the first account with this link. It works once, for a day:"
    return [advice, f"  {staff.first_run_link()}"]


def greeting(host: str) -> list[str]:
    from django.conf import settings

    lines = [f"CBCI is running at {settings.PUBLIC_URL}", f"Data: {settings.DATA_FOLDER.path}"]
    lines += how_to_sign_in()
    if not _is_loopback(host) and not settings.PUBLIC_URL.startswith("https://"):
        lines.append(
            "Warning: other machines can reach this port, and nothing on it is encrypted. "
            "Put a TLS proxy in front, and set CBCI_PUBLIC_URL to its https:// address."
        )
    return [*lines, "Stop with Ctrl-C."]


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host == "localhost"
