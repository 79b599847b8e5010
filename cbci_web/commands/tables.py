"""Markdown tables that a command prints, or writes into a page of the manual."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import click

write_option = click.option(
    "--write",
    "page",
    type=click.Path(exists=True, dir_okay=False, writable=True, path_type=Path),
    metavar="PAGE",
    help="Also put each table into this Markdown page, after its line <!-- table: NAME -->.",
)


@dataclass(frozen=True)
class Table:
    """`name` says where the table stands in a page, and `title` heads it in a terminal."""

    name: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    def markdown(self, aligned: bool = False) -> str:
        """Return the table's lines. Aligned columns are easier to read in a terminal."""
        lines = [self.columns, ["---"] * len(self.columns), *self.rows]
        widths = [max(map(len, cells)) * aligned for cells in zip(*lines, strict=True)]
        return "".join(f"| {' | '.join(map(str.ljust, line, widths))} |\n" for line in lines)


def as_text(tables: Iterable[Table]) -> str:
    """Return the tables with their titles, for a terminal."""
    return "\n".join(f"{table.title}\n{table.markdown(aligned=True)}" for table in tables)


def write_into(page: Path, tables: Iterable[Table]) -> None:
    """Replace the table after each table's marker. The page is unchanged if a marker is missing."""
    text = page.read_text(encoding="utf-8")
    for table in tables:
        marker = f"<!-- table: {table.name} -->"
        if not (found := re.search(re.escape(marker) + r"\n(\n?\|.*\n)*", text)):
            raise click.ClickException(f"{page} has no line {marker}.")
        text = f"{text[: found.start()]}{marker}\n\n{table.markdown()}{text[found.end() :]}"
    page.write_text(text, encoding="utf-8")
