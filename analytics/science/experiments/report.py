"""What every study returns. One page, one CSV download and one terminal printer show them all.

Numbers may be NumPy's, and sequences may be arrays. NaN means "no figure" and is stored as null.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

FORMAT = 1

Cell = str | float | None
Values = Sequence[Cell] | NDArray[Any]
# Takes the part done, from 0 to 1, and what is being done. It may raise to stop the study.
Progress = Callable[[float, str], None]


class StudyError(ValueError):
    """Why a study cannot run on these recordings, in words for the analyst."""


def no_progress(done: float, message: str) -> None:
    """The progress of a study that nobody watches."""


@dataclass(frozen=True)
class Headline:
    """`value` is as it should be read, such as "81.2%"."""

    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Table:
    """Floats are shown with `digits` decimals: one count for all columns, or one for each."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    digits: int | Sequence[int] = 1
    kind: Literal["table"] = "table"

    def as_table(self) -> "Table":
        return self

    def shown_rows(self) -> list[list[str]]:
        digits = [self.digits] * len(self.columns) if isinstance(self.digits, int) else self.digits
        return [list(map(shown, row, digits)) for row in self.rows]


@dataclass(frozen=True)
class Series:
    """`low` and `high` are a band round a line, or error bars. `labels` name single points."""

    name: str
    x: Values
    y: Values
    low: Values = ()
    high: Values = ()
    labels: Sequence[str] = ()


@dataclass(frozen=True)
class Chart:
    """`x_marks` and `y_marks` are values to rule a line at, such as chance or a threshold.

    Series that are `ordered` are steps of one quantity, and take shades of one colour.
    """

    kind: Literal["lines", "bars", "scatter"]
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    caption: str = ""
    x_marks: Sequence[float] = ()
    y_marks: Sequence[float] = ()
    log_x: bool = False
    ordered: bool = False

    def as_table(self) -> Table:
        """A column for each series if they have the same x and no extras; else a row a point."""
        optional = {"Low": "low", "High": "high", "Label": "labels"}
        used = {
            heading: name
            for heading, name in optional.items()
            if any(len(getattr(series, name)) for series in self.series)
        }
        if not used and len({tuple(series.x) for series in self.series}) == 1:
            columns = [self.x_label, *(series.name for series in self.series)]
            points = zip(self.series[0].x, *(series.y for series in self.series), strict=True)
            return Table(f"{self.title}: {self.y_label}", columns, list(points), self.caption, 3)
        rows = []
        for series in self.series:
            extras = [getattr(series, name) for name in used.values()]
            for i, point in enumerate(zip(series.x, series.y, strict=True)):
                rows.append([series.name, *point, *(e[i] if len(e) else None for e in extras)])
        columns = ["Series", self.x_label, self.y_label, *used]
        return Table(self.title, columns, rows, self.caption, digits=3)


@dataclass(frozen=True)
class HeatMap:
    """`z[i][j]` is the value at `y[i]` and `x[j]`. A line is drawn at each of `contours`."""

    title: str
    x_label: str
    y_label: str
    z_label: str
    x: Values
    y: Values
    z: Sequence[Values] | NDArray[Any]
    contours: Sequence[float] = ()
    caption: str = ""
    digits: int = 2
    kind: Literal["heat_map"] = "heat_map"

    def as_table(self) -> Table:
        columns = [f"{self.y_label} \\ {self.x_label}", *map(str, self.x)]
        rows = [[y, *row] for y, row in zip(self.y, self.z, strict=True)]
        return Table(self.title, columns, rows, self.caption, self.digits)


Block = Table | Chart | HeatMap


@dataclass(frozen=True)
class Report:
    """`blocks` are shown in order. `figures` is for scripts: its keys lead the JSON object."""

    title: str
    headlines: Sequence[Headline] = ()
    blocks: Sequence[Block] = ()
    notes: Sequence[str] = ()
    figures: Mapping[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        data = _plain(self)
        return {**data.pop("figures"), "format": FORMAT, **data}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        rest = dict(data)
        if (found := rest.pop("format", None)) != FORMAT:
            raise ValueError(f"This version reads report format {FORMAT}, not {found}")
        return cls(
            title=rest.pop("title"),
            headlines=[Headline(**headline) for headline in rest.pop("headlines")],
            blocks=[_block(block) for block in rest.pop("blocks")],
            notes=rest.pop("notes"),
            figures=rest,
        )

    def csv_rows(self) -> Iterator[Sequence[Cell]]:
        """Everything in it, unrounded: each block under its title, after an empty row."""
        yield [self.title]
        yield from ([headline.label, headline.value] for headline in self.headlines)
        yield from (["Note", note] for note in self.notes)
        for block in self.blocks:
            table = block.as_table()
            yield from ([], [table.title], table.columns, *_plain(table.rows))


def shown(cell: Cell, digits: int = 1) -> str:
    value = _plain(cell)
    if value is None:
        return "–"
    return f"{value:z.{digits}f}" if isinstance(value, float) else str(value)


def _block(data: dict[str, Any]) -> Block:
    if data["kind"] == "table":
        return Table(**data)
    if data["kind"] == "heat_map":
        return HeatMap(**data)
    return Chart(**{**data, "series": [Series(**series) for series in data["series"]]})


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if is_dataclass(value):
        value = {part.name: getattr(value, part.name) for part in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
