"""`cbci study calibration`."""

from typing import TYPE_CHECKING

from cbci_web.cli.study._people import study_of_people

if TYPE_CHECKING:
    from analytics.science.experiments.report import Report
    from analytics.science.experiments.sample import Sample


@study_of_people
def command(sample: "Sample") -> "Report":
    """Whether a calibration foretells later accuracy."""
    from analytics.science.papers.discrimination import study

    return study(sample)
