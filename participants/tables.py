"""Finds a header and the rows below it, in CSV or xlsx. Rosters and programmes both come so."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from zipfile import ZipFile

from participants.spreadsheets import SpreadsheetError, read_sheet

TOO_WIDE = "This row has more cells than the header. Put quotes around a name with a comma."
_MAX_UNPACKED_BYTES = 20_000_000
_MAX_COLUMNS = 100
_MAX_TITLE_ROWS = 20

Rows = list[tuple[int, list[str]]]
# It says where each field is among some cells, or gives nothing if they are not a header.
FindColumns = Callable[[list[str]], dict[str, int]]


@dataclass(frozen=True)
class Record:
    line: int
    cells: dict[str, str]
    is_too_wide: bool


@dataclass(frozen=True)
class Table:
    """`notes` say what had to be assumed."""

    columns: dict[str, int]
    records: list[Record]
    notes: tuple[str, ...]


def read(data: bytes, find: FindColumns, most: int, encoding: str | None, no_header: str) -> Table:
    """Read at most so many records. `no_header` is the error for a file that has none."""
    if is_workbook(data):
        rows, notes = _workbook_rows(data, find, most + _MAX_TITLE_ROWS)
    else:
        sheet = read_sheet(data, encoding)
        rows, notes = list(islice(sheet.rows(), most + _MAX_TITLE_ROWS)), sheet.notes
    if not rows:
        raise SpreadsheetError("The file is empty.")
    # The row that names the most fields, as a title can also be the word for one.
    candidates = enumerate(find(cells) for _, cells in rows[:_MAX_TITLE_ROWS])
    start, columns = max(candidates, key=lambda candidate: len(candidate[1]))
    if not columns:
        raise SpreadsheetError(no_header)
    header, is_cut = rows[start][1], len(rows) == most + _MAX_TITLE_ROWS
    records = [
        Record(
            line,
            {field: cells[at] for field, at in columns.items() if at < len(cells)},
            any(cells[len(header) :]),
        )
        for line, cells in rows[start + 1 :]
        if cells != header or is_cut  # Lists that were joined repeat their header.
    ]
    return Table(columns, records[:most], notes)


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def plain(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def columns_named(cells: list[str], headings: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """Find each field by the first of its `plain` headings that is among the cells."""
    given, found = list(map(plain, cells)), {}
    for field, spellings in headings.items():
        if spelling := next((word for word in spellings if word in given), None):
            found[field] = given.index(spelling)
    return found


def _workbook_rows(data: bytes, find: FindColumns, most: int) -> tuple[Rows, tuple[str, ...]]:
    """The first visible sheet that has a header."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which play no part here
            sheets = dict(islice(_sheets(data, most), 20))
    except SpreadsheetError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise SpreadsheetError(
            "This is not a readable xlsx workbook. Save it as xlsx or CSV."
        ) from error
    for title, rows in sheets.items():
        if any(find(cells) for _, cells in rows[:_MAX_TITLE_ROWS]):
            return rows, (f"Only the sheet “{title}” was read.",) if len(sheets) > 1 else ()
    return next(iter(sheets.values()), []), ()


def _sheets(data: bytes, most: int) -> Iterator[tuple[str, Rows]]:
    import openpyxl

    with ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise SpreadsheetError("The workbook is too large once unpacked. Save the list as CSV.")
    with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
        for sheet in book.worksheets:
            values = sheet.iter_rows(max_row=2**20, max_col=_MAX_COLUMNS, values_only=True)
            rows = list(islice(_filled(values), most))
            if rows and sheet.sheet_state == "visible":
                yield sheet.title, rows


def _filled(values: Iterable[tuple[object, ...]]) -> Iterator[tuple[int, list[str]]]:
    for line, row in enumerate(values, start=1):
        if any(row):
            cells = ["" if value is None else str(value).strip() for value in row]
            if any(cells):
                yield line, cells
