"""`cbci study choice`: real epochs assembled onto a 6 × 6 board."""

from typing import TYPE_CHECKING

import click

from cbci_web.cli.study._people import study_of_people

if TYPE_CHECKING:
    from analytics.science.experiments.report import Report
    from analytics.science.experiments.sample import Sample


@study_of_people
@click.option("--seats", default=5, show_default=True, type=click.IntRange(1, 20))
@click.option("--repetitions", default=4, show_default=True, type=click.IntRange(1, 10))
@click.option("--rounds", default=300, show_default=True, type=click.IntRange(1, 500))
def command(sample: "Sample", seats: int, repetitions: int, rounds: int) -> "Report":
    """Pick a cell of a flashing board together."""
    from analytics.science.papers.choice.assembled_rounds import study_assembled

    return study_assembled(sample, seats, repetitions, rounds)
