"""Reading a list of people from CSV or xlsx. Free of the database: see `enrolment` for that."""

import io
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import islice
from zipfile import ZipFile

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from participants.spreadsheets import CODE_PAGES, SpreadsheetError, is_legacy, read_sheet

MAX_BYTES = 2_000_000
MAX_PEOPLE = 5_000
_MAX_UNPACKED_BYTES = 20_000_000
_MAX_COLUMNS = 100
_MAX_TITLE_ROWS = 20
_MAX_ROWS = MAX_PEOPLE + _MAX_TITLE_ROWS + 2

_HEADINGS = {
    "name": ("name", "fullname", "displayname", "participantname", "participant"),
    "first": ("firstname", "givenname", "forename", "first"),
    "last": ("lastname", "familyname", "surname", "last"),
    "email": ("email", "emailaddress", "mail", "workemail"),
}

Rows = list[tuple[int, list[str]]]


class RosterError(ValueError):
    """A file that cannot be read as a roster at all. The message names the cause."""


@dataclass(frozen=True)
class RosterEntry:
    line: int
    name: str
    email: str
    is_too_wide: bool = False

    @property
    def fault(self) -> str:
        if self.is_too_wide:
            return "This row has more cells than the header. Put quotes around a name with a comma."
        if not self.name:
            return "The name is missing."
        if len(self.name) > 200:
            return "The name is longer than 200 characters."
        if self.email and not _is_email(self.email):
            return "This is not an email address."
        return ""


@dataclass(frozen=True)
class Roster:
    people: tuple[RosterEntry, ...]
    notes: tuple[str, ...] = ()


def read(data: bytes, encoding: str | None = None) -> Roster:
    """The people in a file, with notes on whatever had to be assumed."""
    if len(data) > MAX_BYTES:
        raise RosterError(f"The file is larger than {MAX_BYTES // 1_000_000} MB.")
    rows, notes = (
        _workbook_rows(data) if data.startswith(b"PK\x03\x04") else _text_rows(data, encoding)
    )
    start, columns = _find_header(rows)
    people = tuple(
        _person(line, cells, columns, width=len(rows[start][1]))
        for line, cells in rows[start + 1 :]
        if cells != rows[start][1]  # lists that were joined repeat their header
    )
    if not people:
        raise RosterError("There is nobody below the header.")
    if len(people) > MAX_PEOPLE or len(rows) == _MAX_ROWS:
        raise RosterError(f"The file lists more than {MAX_PEOPLE:,} people. Split it.")
    if "email" not in columns:
        notes += ("There is no Email column, so these people cannot be sent mail.",)
    return Roster(people, notes)


def spellings(data: bytes) -> dict[str, str]:
    """For a file that is not Unicode, show one name in each code page that can read the file."""
    found = {}
    for code_page, script in CODE_PAGES.items() if is_legacy(data) else ():
        with suppress(RosterError):
            names = [person.name for person in read(data, code_page).people]
            sample = next((name for name in names if not name.isascii()), names[0])
            found[code_page] = f"{script}: {sample[:40]}"
    return found


def tidy(text: str) -> str:
    """One spelling of text that looks the same: composed accents, single spaces, nothing unseen."""
    visible = re.sub(r"[\x00-\x08\x0e-\x1f\x7f\xad\u200b\u200e\u200f\ufeff]", "", text)
    return " ".join(unicodedata.normalize("NFC", visible).split())


def _text_rows(data: bytes, encoding: str | None) -> tuple[Rows, tuple[str, ...]]:
    try:
        sheet = read_sheet(data, encoding)
        advice = "If the names look wrong, choose another encoding below."
        notes = tuple(f"{note} {advice}" for note in sheet.notes)
        return list(islice(sheet.rows(), _MAX_ROWS)), notes
    except SpreadsheetError as error:
        raise RosterError(str(error)) from error


def _workbook_rows(data: bytes) -> tuple[Rows, tuple[str, ...]]:
    """The first visible sheet that has a header."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which play no part here
            sheets = dict(islice(_sheets(data), 20))
    except RosterError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise RosterError(
            "This is not a readable xlsx workbook. Save it as xlsx or CSV."
        ) from error
    for title, rows in sheets.items():
        if any(_columns(cells) for _, cells in rows[:_MAX_TITLE_ROWS]):
            return rows, (f"Only the sheet “{title}” was read.",) if len(sheets) > 1 else ()
    return next(iter(sheets.values()), []), ()


def _sheets(data: bytes) -> Iterator[tuple[str, Rows]]:
    import openpyxl

    with ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise RosterError("The workbook is too large once unpacked. Save the list as CSV.")
    with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
        for sheet in book.worksheets:
            values = sheet.iter_rows(max_row=2**20, max_col=_MAX_COLUMNS, values_only=True)
            rows = list(islice(_filled(values), _MAX_ROWS))
            if rows and sheet.sheet_state == "visible":
                yield sheet.title, rows


def _filled(values: Iterable[tuple[object, ...]]) -> Iterator[tuple[int, list[str]]]:
    for line, row in enumerate(values, start=1):
        if any(row):
            cells = ["" if value is None else str(value).strip() for value in row]
            if any(cells):
                yield line, cells


def _columns(cells: list[str]) -> dict[str, int]:
    """Where each field is, or nothing if these cells are not a header."""
    headings = [re.sub(r"[\W_]", "", cell.casefold()) for cell in cells]
    found = {}
    for field, spellings in _HEADINGS.items():
        if spelling := next((word for word in spellings if word in headings), None):
            found[field] = headings.index(spelling)
    # Beside a first name or a surname, a column called Name holds the other half.
    has_one_half = ("first" in found) != ("last" in found)
    if has_one_half and "name" in found and headings[found["name"]] == "name":
        found["last" if "first" in found else "first"] = found.pop("name")
    return found if found.keys() - {"email"} else {}


def _find_header(rows: Rows) -> tuple[int, dict[str, int]]:
    """The row that names the most fields, as a title can also be the word Participant."""
    if not rows:
        raise RosterError("The file is empty.")
    candidates = enumerate(_columns(cells) for _, cells in rows[:_MAX_TITLE_ROWS])
    start, columns = max(candidates, key=lambda candidate: len(candidate[1]))
    if not columns:
        raise RosterError(
            "No header was found. Above the people, put a row with Name (or First name and "
            "Last name) and Email."
        )
    return start, columns


def _person(line: int, cells: list[str], columns: dict[str, int], width: int) -> RosterEntry:
    value = {field: tidy(cells[at]) for field, at in columns.items() if at < len(cells)}
    name = value.get("name") or f"{value.get('first', '')} {value.get('last', '')}".strip()
    email = value.get("email", "").lower().removeprefix("mailto:")
    if enclosed := re.fullmatch(r"[^<>@]*<([^<>]+)>", email):
        email = enclosed[1]
    return RosterEntry(line, name, email, is_too_wide=any(cells[width:]))


def _is_email(text: str) -> bool:
    try:
        validate_email(text)
    except ValidationError:
        return False
    return len(text) <= 254
