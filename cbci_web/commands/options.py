"""Options that several subcommands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import click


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


@contextmanager
def plain_file_errors() -> Iterator[None]:
    """Turn a file that cannot be used into one message, with no traceback."""
    from devices.formats.recording import FormatError

    try:
        yield
    except FormatError as error:
        raise click.ClickException(str(error)) from error
