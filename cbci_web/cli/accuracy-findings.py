"""`cbci accuracy-findings`: how well dips are found, and two groups compared."""  # noqa: N999

import json
from dataclasses import astuple
from pathlib import Path

import click

from cbci_web.commands.options import json_option, plain_file_errors
from cbci_web.commands.tables import Table, as_text, write_into, write_option

_OF_SPEECH = ("Lapse found %", "Steady, with any %", "Equal groups of 6 differ %")
_OF_TONES = (
    "Drop found %",
    "Both edges within 10 s %",
    "Range holds its size %",
    "Steady, with any %",
)


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--meetings", default=200, show_default=True, type=click.IntRange(5, 10_000))
@write_option
@json_option
def command(folder: Path, meetings: int, page: Path | None, as_json: bool) -> None:
    """Measure the dips, and the comparison of two groups.

    FOLDER holds `speller-8ch` and `speech`, as docs/accuracy.md describes.
    """
    from analytics.science.evaluation.findings import GROUPS, measure
    from analytics.science.evaluation.speech import findings as speech
    from analytics.science.evaluation.speech.accuracy import load_listening

    with plain_file_errors():
        of_tones = {n: [*astuple(own[0]), *own[1]] for n, own in measure(folder, meetings).items()}
        listening = {count: load_listening(folder, f"{count}ch") for count in (4, 8)}
    of_speech = {n: speech.measure(own, meetings // 5) for n, own in listening.items()}
    equal = [f"Equal groups of {size} differ %" for size in GROUPS]
    tables = [
        Table(name, title, ("Channels", *columns), _rows(found))
        for name, title, columns, found in (
            ("findings", "Shares", (*_OF_TONES, *equal), of_tones),
            ("speech-findings", "Levels", _OF_SPEECH, of_speech),
        )
    ]
    report = {
        own.name: [dict(zip(own.columns, row, strict=True)) for row in own.rows] for own in tables
    }
    click.echo(json.dumps(report) if as_json else as_text(tables))
    if page:
        write_into(page, tables)


def _rows(percents: dict[int, list[float]]) -> list[list[str]]:
    return [[f"{value:.0f}" for value in (count, *own)] for count, own in percents.items()]
