"""`cbci study majority`."""

from typing import TYPE_CHECKING

import click

from cbci_web.cli.study._people import study_of_people

if TYPE_CHECKING:
    from analytics.science.experiments.report import Report
    from analytics.science.experiments.sample import Sample


@study_of_people
@click.option("--group-size", default=12, show_default=True, type=click.IntRange(1, 500))
@click.option("--repeats", default=20, show_default=True, type=click.IntRange(1, 100))
def command(sample: "Sample", group_size: int, repeats: int) -> "Report":
    """Whether most of a group attends, by three rules."""
    from analytics.science.papers.majority.study import study

    return study(sample, group_size, repeats)
