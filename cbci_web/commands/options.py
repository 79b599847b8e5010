"""Options that several subcommands share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, wraps
from pathlib import Path
from typing import Any

import click

from cbci_web.commands.folder import printable


def _split_on_commas(
    ctx: click.Context, param: click.Parameter, value: str | None
) -> tuple[str, ...] | None:
    if value is None:
        return None
    if not (names := tuple(name.strip() for name in value.split(",") if name.strip())):
        raise click.BadParameter("give at least one name.")
    return names


optional_target_option = partial(
    click.option,
    "--target",
    metavar="CODE",
    callback=_split_on_commas,
    help="The rare event, as `cbci inspect` prints it. Join several with commas.",
)
optional_standard_option = partial(
    click.option,
    "--standard",
    metavar="CODE",
    callback=_split_on_commas,
    help="The frequent event. Join several with commas.",
)
target_option = optional_target_option(required=True)
standard_option = optional_standard_option(required=True)
channels_option = click.option(
    "--channels",
    metavar="A,B",
    callback=_split_on_commas,
    help="Use only these channels.  [default: all]",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


_READING = (
    click.option(
        "--rate", "rate_hz", type=float, metavar="HZ", help="The recordings’ sampling rate."
    ),
    click.option("--unit", metavar="uV|mV|V|nV", help="The unit of the stored numbers."),
    click.option("--channel-names", metavar="A,B", help="A name for every EEG channel, in order."),
    click.option(
        "--events",
        type=click.Path(path_type=Path),
        help="A table of onsets and codes. It is added to every recording.",
    ),
    click.option("--stream", metavar="NAME", help="The EEG stream of an XDF file."),
)
READING_FLAGS = {"rate_hz": "--rate", "unit": "--unit", "stream": "--stream"}


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options that say what a file does not. The command gets them as `reading`."""

    @wraps(command)
    def with_reading(**given: Any) -> None:
        from devices.formats.recording import ReadOptions

        own = {name: given.pop(name) for name in ("rate_hz", "unit", "events", "stream")}
        listed = given.pop("channel_names")
        names = tuple(name.strip() for name in listed.split(",")) if listed else None
        command(reading=ReadOptions(channels=names, **own), **given)

    decorated: Callable[..., None] = with_reading
    for option in reversed(_READING):
        decorated = option(decorated)
    return decorated


@contextmanager
def plain_file_errors() -> Iterator[None]:
    """Turn a file that cannot be used into one message, with no traceback."""
    from devices.formats.recording import FormatError, MissingOptionError

    try:
        yield
    except MissingOptionError as error:
        raise click.ClickException(
            printable(f"{error} Use {READING_FLAGS[error.option]}.")
        ) from error
    except FormatError as error:
        raise click.ClickException(printable(str(error))) from error
