"""`cbci study planner`."""

from typing import TYPE_CHECKING

import click

from cbci_web.cli.study._people import study_of_people

if TYPE_CHECKING:
    from analytics.science.experiments.report import Report
    from analytics.science.experiments.sample import Sample


@study_of_people
@click.option(
    "--accuracy",
    default=90,
    show_default=True,
    type=click.IntRange(60, 99),
    help="The percentage of majority verdicts that should be right.",
)
def command(sample: "Sample", accuracy: int) -> "Report":
    """The people, electrodes and probes that an accuracy takes."""
    from analytics.science.evaluation.planner.study import study

    return study(sample, accuracy)
