"""`cbci accuracy-speech`: the figures for following a speaker."""  # noqa: N999  (its command)

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from cbci_web.commands.options import json_option, plain_file_errors
from cbci_web.commands.tables import Table, as_text, write_into, write_option

_CASES = {"as_live": "As live", "time_held_out": "Time held out", "any_delay": "Delays to 1.5 s"}
_WORD_COLUMNS = ("True level", "Level", "“Less”", "“Closer”", "“Sound has changed”", "Covers")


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
@write_option
@json_option
def command(folder: Path, meetings: int, null_runs: int, page: Path | None, as_json: bool) -> None:
    """Measure how well a speaker is followed, on real recordings.

    FOLDER holds `speech` and `two-talkers`, as docs/accuracy.md describes.
    """
    from analytics.science.evaluation.speech.accuracy import measure

    click.echo("Measuring. This takes about a quarter of an hour.", err=True)
    with plain_file_errors():
        report = measure(folder, meetings, null_runs)
    click.echo(json.dumps(report) if as_json else as_text(tables(report)))
    if page:
        write_into(page, tables(report))


def tables(report: dict[str, Any]) -> Iterator[Table]:
    """The tables of docs/accuracy.md."""
    from analytics.science.evaluation.speech.troubles import CASES

    headsets = report["headsets"].values()
    yield Table(
        "speech-ordinary",
        "Ordinary meetings, on 8 channels / on 4",
        ("After the baseline", *_WORD_COLUMNS),
        [
            (case.title, *_words([own["ordinary"][name] for own in headsets]))
            for name, case in CASES.items()
        ],
    )
    yield Table(
        "speech-two-talkers",
        "Two talkers",
        ("Voice", *_WORD_COLUMNS),
        [(name.capitalize(), *_words([own])) for name, own in report["two_talkers_gauge"].items()],
    )
    yield Table(
        "speech-windows",
        "Windows of 25 s, on 8 channels / on 4",
        ("Meeting", "AUC", "Correlation", "Covers", "MNE's correlation", "MNE, told the delays"),
        [(title, *_windows([own[name] for own in headsets])) for name, title in _CASES.items()],
    )
    nulls = [own["no_tracking"] for own in headsets]
    changes = [own["delay_changes"] for own in headsets]
    yield Table(
        "speech-other",
        "Other cases, on 8 channels / on 4",
        ("Case", "Result"),
        [
            ("Runs with no level against another talker", _cell("{other} of {runs}", nulls)),
            ("The same against the passage backwards", _cell("{reversed} of {runs}", nulls)),
            ("Jumps found in everyone's delay", _cell("{together[found]:.0f}%", changes)),
            ("Jumps found in one person's delay", _cell("{each[found]:.0f}%", changes)),
        ],
    )


def _words(results: list[dict[str, Any]]) -> list[str]:
    figures = {
        "level": "{:.2f}",
        **dict.fromkeys(("less", "closer", "sound_changed", "coverage"), "{:.0f}%"),
    }
    cells = (
        " / ".join("–" if own[key] is None else form.format(own[key]) for own in results)
        for key, form in figures.items()
    )
    true = results[0]["true"]
    return ["–" if true is None else f"{true:.2f}", *cells]


def _windows(results: list[dict[str, Any]]) -> list[str]:
    own = [_cell(form, results) for form in ("{auc:.2f}", "{correlation:.2f}", "{coverage:.0f}%")]
    peers = ([found[key] for found in results if key in found] for key in ("peer", "told"))
    return [*own, *(_cell("{correlation:.2f}", peer) for peer in peers)]


def _cell(form: str, results: list[dict[str, Any]]) -> str:
    return " / ".join(map(form.format_map, results))
