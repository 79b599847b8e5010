"""`cbci study decisions`: confidence-weighted votes against the plain majority."""

from pathlib import Path

import click

from cbci_web.cli.study._output import print_report
from cbci_web.commands.options import json_option


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--layout",
    type=click.Choice(["plain", "n200"]),
    default="plain",
    show_default=True,
    help="n200 is the single-trial table of Nunez et al. (2019).",
)
@json_option
def command(file: Path, layout: str, as_json: bool) -> None:
    """Compare confidence-weighted votes with the plain majority.

    FILE is a table with a row for each answer. Its columns are person, correct (1 or 0) and rt_s
    or rt_ms. It may add trial, and features whose names start with eeg or eye.
    """
    from analytics.science.papers.decisions.table import study_table
    from devices.formats.trials import read_trials

    print_report(study_table(read_trials(file, layout)), as_json)
