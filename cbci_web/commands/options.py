"""Options that several subcommands share."""

from collections.abc import Iterator
from contextlib import contextmanager

import click


def _split_on_commas(
    ctx: click.Context, param: click.Parameter, value: str | None
) -> tuple[str, ...] | None:
    if value is None:
        return None
    if not (names := tuple(name.strip() for name in value.split(",") if name.strip())):
        raise click.BadParameter("give at least one name.")
    return names


target_option = click.option(
    "--target",
    required=True,
    metavar="CODE",
    callback=_split_on_commas,
    help="The rare event, as `cbci inspect` prints it. Join several with commas.",
)
standard_option = click.option(
    "--standard",
    required=True,
    metavar="CODE",
    callback=_split_on_commas,
    help="The frequent event. Join several with commas.",
)
channels_option = click.option(
    "--channels",
    metavar="A,B",
    callback=_split_on_commas,
    help="Use only these channels.  [default: all]",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


@contextmanager
def plain_file_errors() -> Iterator[None]:
    """Turn a file that cannot be used into one message, with no traceback."""
    from devices.formats.recording import FormatError

    try:
        yield
    except FormatError as error:
        raise click.ClickException(str(error)) from error
