"""The arguments that every study of PERSON files takes."""

from collections.abc import Callable
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cbci_web.cli.study._output import print_report
from cbci_web.commands.options import (
    channels_option,
    json_option,
    reading_options,
    standard_option,
    target_option,
)

if TYPE_CHECKING:
    from analytics.science.experiments.report import Report
    from analytics.science.experiments.sample import Subject
    from devices.formats import ReadOptions

_PARTS = "each person’s first run (or half)", "the rest of their EEG"


def study_of_people(run: Callable[..., "Report"]) -> click.Command:
    """Make a command of `run(sample, **its own options)`."""

    @click.command(epilog="A PERSON is a recording, or a folder of one person's runs.")
    @click.argument(
        "people",
        nargs=-1,
        required=True,
        type=click.Path(exists=True, path_type=Path),
        metavar="PERSON...",
    )
    @target_option
    @standard_option
    @channels_option
    @reading_options
    @click.option("--seed", default=0, show_default=True, type=click.IntRange(0))
    @click.option("--shuffle", is_flag=True, help="Shuffle the labels, to see what chance gives.")
    @json_option
    @wraps(run)
    def command(
        people: tuple[Path, ...],
        target: tuple[str, ...],
        standard: tuple[str, ...],
        channels: tuple[str, ...] | None,
        reading: "ReadOptions",
        seed: int,
        shuffle: bool,
        as_json: bool,
        **options: Any,
    ) -> None:
        from analytics.science.experiments.sample import Sample

        # Someone named twice is still one person.
        paths = list({path.resolve(): path for path in people}.values())
        names_differ = len({path.name for path in paths}) == len(paths)
        loaders = {
            (names_differ and path.name) or str(path): partial(
                _read, path, target, standard, reading
            )
            for path in paths
        }
        sample = Sample(loaders, _PARTS, channels, seed=seed, shuffle=shuffle)
        print_report(run(sample, **options), as_json)

    return command


def _read(
    path: Path, target: tuple[str, ...], standard: tuple[str, ...], reading: "ReadOptions"
) -> "Subject":
    from analytics.science.experiments.sample import subject_from_runs
    from devices.formats import read_person

    runs = read_person(path, reading)
    for run in runs:
        for note in run.notes:
            click.echo(f"{run.name}: {note}", err=True)
    return subject_from_runs(runs, target, standard)
