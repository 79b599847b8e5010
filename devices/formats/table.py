"""A text file as columns of numbers, with whatever stands above them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice, zip_longest
from pathlib import Path

import numpy as np

from devices.formats.cells import parse_number, uses_decimal_comma
from devices.formats.channels import Kind, kind_of, microvolts_per
from devices.formats.limits import MAX_CHANNELS, MAX_TEXT_BYTES, check_file, check_shape
from devices.formats.losses import Floats, Integers
from devices.formats.recording import FormatError
from participants.spreadsheets import Sheet, read_sheet

Row = tuple[int, list[str]]
_SD_CARD_ROW = re.compile(rb"[0-9A-F]{2}(?=.*[A-F])(,[0-9A-F]{6}){4}", re.IGNORECASE)
_HEAD_ROWS = 200
_BATCH_ROWS = 5000


@dataclass(frozen=True)
class Table:
    """`columns` has shape (columns, rows), with NaN for blanks and for `words[column][row]`.

    `names` is empty without a header. `lines` are the rows' line numbers, `widths` their lengths.
    """

    preamble: str
    names: list[str]
    columns: Floats
    words: dict[int, dict[int, str]]
    lines: Integers
    widths: Integers
    notes: tuple[str, ...]

    def numbers(self, column: int, rows: Integers | None = None) -> Floats:
        """Return the column at these rows, or whole. Raise FormatError for a word among them."""
        words = self.words.get(column, {})
        for row in (
            words if rows is None else np.intersect1d(list(words), rows).astype(int).tolist()
        ):
            raise FormatError(
                f"Line {self.lines[row]}, column {column + 1}: {words[row][:40]!r} is not a number."
            )
        values: Floats = self.columns[column] if rows is None else self.columns[column, rows]
        return values

    def is_text(self, column: int) -> bool:
        """Whether the column holds more words than numbers."""
        return bool(len(self.words.get(column, {})) > np.isfinite(self.columns[column]).sum())


def open_sheet(path: Path) -> Sheet:
    return read_sheet(check_file(path, MAX_TEXT_BYTES).read_bytes())


def is_from_sd_card(path: Path) -> bool:
    with path.open("rb") as file:
        lines = file.read(2**13).split()
    return 2 * sum(bool(_SD_CARD_ROW.match(line)) for line in lines) > len(lines)


def read_table(path: Path) -> Table:
    if is_from_sd_card(path):
        raise FormatError(
            "It is a hexadecimal file from an OpenBCI board's SD card, which does not say its "
            "rate or gain. Convert it first, for example by playing it back in the OpenBCI GUI."
        )
    sheet = open_sheet(path)
    rows = ((line, _trimmed(cells)) for line, cells in sheet.rows())
    head = list(islice(rows, _HEAD_ROWS))
    _check_head(head)
    header, first = _find_header(head)
    above = [cells for _, cells in head[: first if header is None else header]]
    names = [] if header is None else head[header][1]
    # Emotiv's older programs name the columns in one cell of the title row.
    titles = (cell for _, cells in head[:first] for cell in cells if cell.startswith("labels:"))
    labels = next(titles, "").removeprefix("labels:").split()
    if labels and not head[first - 1][1][0].isalpha():
        header, names, above = None, labels, [cells for _, cells in head[:first]]
    notes = list(sheet.notes)
    body: Iterator[Row] = (
        (line, cells)
        for line, cells in chain(head[first:], rows)
        if cells != names and not _is_comment(cells)
    )
    decimal_comma = uses_decimal_comma(cell for _, cells in head[first:] for cell in cells)
    columns, words, lines, widths = _convert(body, decimal_comma, names)
    if not names and first and head[first - 1][1][:2] in (["", "0"], ["", "1"]):
        # pandas puts its index first.
        columns, widths = columns[1:], widths - 1
        words = {column - 1: own for column, own in words.items() if column}

    if not sheet.text.endswith("\n") and len(lines) > 2 and widths[-1] < widths[-20:-1].min():
        notes.append("The last line is cut short, and was dropped.")
        columns, lines, widths = columns[:, :-1], lines[:-1], widths[:-1]
        for words_by_row in words.values():
            words_by_row.pop(len(lines), None)
    if header is not None:
        names = _with_units([names[0].lstrip("%# "), *names[1:]], head[header + 1 : first])
    preamble = "\n".join(" ".join(cells) for cells in above)
    return Table(preamble, names, columns, words, lines, widths, tuple(notes))


def _check_head(head: list[Row]) -> None:
    width = max((len(cells) for _, cells in head), default=0)
    if width > MAX_CHANNELS and len(head) < _HEAD_ROWS:
        raise FormatError(
            f"It has {width:,} columns and only {len(head)} rows; the limit is {MAX_CHANNELS:,} "
            "channels. If each row is a channel, save it with one row for each sample."
        )
    check_shape(width, 0)


def _trimmed(cells: list[str]) -> list[str]:
    while not cells[-1]:
        cells.pop()
    return cells


def _is_number(cell: str) -> bool:
    number = parse_number(cell)
    return number is not None and (not math.isnan(number) or cell.lower() == "nan")


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("%", "#")) and parse_number(cells[0]) is None


def _find_header(head: list[Row]) -> tuple[int | None, int]:
    """The positions in `head` of the header, if there is one, and of the first row of data."""
    numbers = [sum(_is_number(cell) for cell in row) for _, row in head]
    if not any(numbers):
        raise FormatError("It holds no rows of numbers, so it is not a recording.")
    usual = float(np.median([count for count in numbers if count]))
    first = next(position for position, count in enumerate(numbers) if count > 0.6 * usual)
    labels = [cell for cell in head[first][1] if cell]
    numbering = [str(number) for number in range(len(labels) + 1)]
    if len(labels) > 2 and labels in (numbering[:-1], numbering[1:]):
        return None, first + 1  # pandas numbers the columns that have no names.

    def fitness(position: int) -> int:
        cells = head[position][1]
        is_remark = _is_comment(cells) and len(cells) < usual
        return 0 if is_remark or _is_units(cells) else sum(map(bool, cells))

    header = max(reversed(range(first)), key=fitness, default=None)
    if header is None or fitness(header) <= usual / 2:
        return None, first
    # A marker may come before the first sample, on a row that holds little else.
    early = (row for row in range(header + 1, first) if re.match(r"\d", head[row][1][0]))
    return header, next(early, first)


def _is_units(cells: list[str]) -> bool:
    units = [cell == "-" or microvolts_per(cell.strip("[]()")) is not None for cell in cells]
    return 2 * sum(units) >= len(cells)


def _with_units(names: list[str], below: list[Row]) -> list[str]:
    units = next((cells for _, cells in below if _is_units(cells)), [])
    pairs = zip_longest(names, units[: len(names)], fillvalue="")
    return [f"{name} ({bare})" if (bare := unit.strip("[]()-")) else name for name, unit in pairs]


def _convert(
    rows: Iterator[Row], decimal_comma: bool, names: list[str]
) -> tuple[Floats, dict[int, dict[int, str]], Integers, Integers]:
    blocks, width = [], len(names)
    coded = {column for column, name in enumerate(names) if kind_of(name) is Kind.STIMULUS}
    words: dict[int, dict[int, str]] = defaultdict(dict)
    lines: list[int] = []
    widths: list[int] = []
    while batch := list(islice(rows, _BATCH_ROWS)):
        widths.extend(len(cells) for _, cells in batch)
        width = max(width, *widths[len(lines) :])
        check_shape(width, len(lines) + len(batch))
        block = np.full((width, len(batch)), np.nan)
        for column, cells in enumerate(zip_longest(*(row for _, row in batch), fillvalue="")):
            if not decimal_comma:
                with suppress(ValueError):
                    block[column] = np.array(cells, dtype=np.float64)
                    continue
            for row, cell in enumerate(cells):
                is_joined = ":" in cell and column in coded  # Such as 11:12, which is no time.
                number = None if is_joined else parse_number(cell, decimal_comma)
                if number is None:
                    words[column][len(lines) + row] = cell
                block[column, row] = math.nan if number is None else number
        blocks.append(block)
        lines.extend(line for line, _ in batch)
    if len(lines) < 2:
        raise FormatError("It holds fewer than two rows of samples.")
    blocks = [np.pad(b, ((0, width - len(b)), (0, 0)), constant_values=np.nan) for b in blocks]
    return np.concatenate(blocks, axis=1), dict(words), np.array(lines), np.array(widths)
