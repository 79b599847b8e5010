"""`cbci study combining`."""

from typing import TYPE_CHECKING

import click

from cbci_web.cli.study._people import study_of_people

if TYPE_CHECKING:
    from analytics.science.experiments.report import Report
    from analytics.science.experiments.sample import Sample


@study_of_people
@click.option("--group-size", default=10, show_default=True, type=click.IntRange(1, 100))
def command(sample: "Sample", group_size: int) -> "Report":
    """Combine people's scores, and choose electrodes."""
    from analytics.science.papers.combination.study import study

    return study(sample, group_size)
