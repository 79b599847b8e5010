"""What `cbci demo` and `cbci replay` share: a stack of their own, and a page to open."""

import os
import tempfile
import webbrowser
from collections.abc import Callable, Coroutine, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from threading import Thread
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

_OPTIONS = [
    click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True),
    click.option(
        "--data-dir",
        type=click.Path(file_okay=False, path_type=Path),
        help="Keep the data here.  [default: a temporary folder, deleted at the end]",
    ),
    click.option("--no-browser", is_flag=True, help="Do not open the gauge in a browser."),
]


def stage_options(command: Command) -> Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


@contextmanager
def own_stack(data_dir: Path | None, port: int) -> Iterator[str]:
    from cbci_web.launcher.stack import running

    with ExitStack() as parts:
        folder = data_dir or Path(parts.enter_context(tempfile.TemporaryDirectory(prefix="cbci-")))
        yield parts.enter_context(running(folder, "127.0.0.1", port))


def private_stack() -> AbstractContextManager[str]:
    """A stack on a free port that shares nothing with a real installation, for benchmarks."""
    for name in (
        "DATABASE_URL",
        "REDIS_URL",
        "CBCI_SHARD_REDIS_URLS",
        "CBCI_PUBLIC_URL",
        "CBCI_S3_BUCKET",
        "CBCI_LEDGER",
    ):
        os.environ.pop(name, None)
    return own_stack(None, 0)


def open_gauge(sign_in_lines: list[str]) -> None:
    Thread(target=webbrowser.open, args=[sign_in_lines[1].split()[-1]], daemon=True).start()


def run_bridges(audience: Coroutine[None, None, None]) -> None:
    """A bridge that the server stops takes its task group with it, and gives one message."""
    import asyncio

    from devices.bridge.client import BridgeStopped

    try:
        asyncio.run(audience)
    except ExceptionGroup as errors:
        stopped: BaseException | None = errors.subgroup(BridgeStopped)
        while isinstance(stopped, ExceptionGroup):
            stopped = stopped.exceptions[0]
        if stopped is None:
            raise
        raise click.ClickException(f"The server stopped a bridge: {stopped}") from None
