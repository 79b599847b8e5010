"""`cbci serve`: everything running, for real use."""

import os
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
    from cbci_web.launcher import setup
    from cbci_web.launcher.stack import running, wait_for_stop

    advice: list[str] = []

    def prepare(folder: data_folder.DataFolder) -> None:
        advice.extend([f"Data: {folder.path}", *setup.prepare_elsewhere(folder)])

    with running(data_dir or data_folder.default_path(), host, port, prepare):
        click.echo("\n".join(greeting(host, advice)))  # echo flushes, so a pipe sees it at once
        wait_for_stop()


def greeting(host: str, advice: list[str]) -> list[str]:
    url = os.environ["CBCI_PUBLIC_URL"].rstrip("/")
    lines = [f"CBCI is running at {url}", *advice]
    if not _is_loopback(host) and not url.startswith("https://"):
        lines.append(
            "Warning: other machines can reach this port, and nothing on it is encrypted. "
            "Put a TLS proxy in front, and set CBCI_PUBLIC_URL to its https:// address."
        )
    return [*lines, "Stop with Ctrl-C."]


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ip_address(host).is_loopback
    return host == "localhost"
