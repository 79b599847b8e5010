"""A study's report in the terminal."""

import json
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from analytics.science.experiments.report import Report, Table

_WIDTH = 100
_MOST_CHART_ROWS = 30


def print_report(report: "Report", as_json: bool) -> None:
    click.echo(json.dumps(report.to_dict()) if as_json else "\n".join(_describe(report)))


def _describe(report: "Report") -> Iterator[str]:
    yield report.title
    for headline in report.headlines:
        detail = f" ({headline.detail})" if headline.detail else ""
        yield f"  {headline.label}: {headline.value}{detail}"
    for block in report.blocks:
        table = block.as_table()
        yield f"\n{table.title}"
        yield from textwrap.wrap(table.caption, _WIDTH)
        if block.kind in ("table", "heat_map") or len(table.rows) <= _MOST_CHART_ROWS:
            yield from _aligned(table)
        else:
            yield f"  A chart of {len(table.rows)} rows, which --json prints."
    if report.notes:
        yield "\nNotes"
    for note in report.notes:
        yield from textwrap.wrap(note, _WIDTH, initial_indent="  - ", subsequent_indent="    ")


def _aligned(table: "Table") -> Iterator[str]:
    rows = [list(table.columns), *table.shown_rows()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        yield "  ".join(["", first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
