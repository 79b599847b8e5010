"""`cbci accuracy-speech`: the figures for following a speaker."""  # noqa: N999  (its command)

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from cbci_web.commands.options import json_option, plain_file_errors

_CASES = {"as_live": "As live", "time_held_out": "Time held out", "any_delay": "Delays to 1.5 s"}
_PEERS = {"peer": "MNE, each person", "told": "MNE, told the delays"}


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--meetings",
    default=6,
    show_default=True,
    type=click.IntRange(1, 100),
    help="Meetings to deal for each row.",
)
@click.option(
    "--null-runs",
    default=20,
    show_default=True,
    type=click.IntRange(1, 1000),
    help="Runs with each kind of unrelated speech.",
)
@json_option
def command(folder: Path, meetings: int, null_runs: int, as_json: bool) -> None:
    """Measure how well a speaker is followed, on real recordings.

    FOLDER holds `speech` and `two-talkers`, as docs/accuracy.md describes.
    """
    from analytics.science.evaluation.speech.accuracy import measure

    click.echo("Measuring. This takes a few minutes.", err=True)
    with plain_file_errors():
        report = measure(folder, meetings, null_runs)
    click.echo(json.dumps(report) if as_json else "\n".join(describe(report)))


def describe(report: dict[str, Any]) -> Iterator[str]:
    """The report as lines of text."""
    for headset, result in report["headsets"].items():
        yield f"{headset:<24}   AUC      r  Measured  Coverage  Width   Bias  Delays found"
        for case, title in _CASES.items():
            yield (
                "{title:<24} {auc:.3f}  {correlation:.3f} {measured:>8.0f}% {coverage:>8.0f}% "
                "{width:>6.2f} {bias:>+6.2f} {delays_found:>12.0f}%"
            ).format(title=title, **result[case])
            for key, name in _PEERS.items():
                if peer := result[case].get(key):
                    yield "  {name:<22} {auc:.3f}  {correlation:.3f}  {setup}".format(
                        name=name, **peer
                    )
        yield (
            "No level at any moment: {other} of {runs} runs with another talker, and {reversed} of "
            "{runs} with the passage backwards."
        ).format(**result["no_tracking"])
        for name, change in result["delay_changes"].items():
            half = "" if change["median_s"] is None else f", half within {change['median_s']:.0f} s"
            yield f"Delays that change ({name}): {change['found']:.0f}% found{half}."
        yield ""
    for run in report["two_talkers"]:
        levels = (f"{name} talker {_level(*figures)}" for name, figures in run.items())
        yield f"Two talkers: {', '.join(levels)}."


def _level(level: float | None, low: float | None, high: float | None) -> str:
    return "no level" if level is None else f"{level:.2f} ({low:.2f} to {high:.2f})"
