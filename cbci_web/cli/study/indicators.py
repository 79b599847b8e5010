"""`cbci study indicators`."""

from typing import TYPE_CHECKING

import click

from cbci_web.cli.study._people import study_of_people

if TYPE_CHECKING:
    from analytics.science.experiments.report import Report
    from analytics.science.experiments.sample import Sample


@study_of_people
@click.option(
    "--averaged",
    default=20,
    show_default=True,
    type=click.IntRange(1, 100),
    help="The most epochs in one average.",
)
def command(sample: "Sample", averaged: int) -> "Report":
    """Eight ERP indicators, early against late."""
    from analytics.science.papers.indicators.study import study

    return study(sample, averaged)
