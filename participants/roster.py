"""Reading a list of people from CSV or xlsx. Free of the database: see `enrolment` for that."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass

from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from participants import tables
from participants.models.people import LONGEST_CONDITION
from participants.spreadsheets import CODE_PAGES, SpreadsheetError, is_legacy

MAX_BYTES = 2_000_000
MAX_PEOPLE = 5_000

_NO_HEADER = (
    "No header was found. Above the people, put a row with Name (or First name and Last name) "
    "and Email."
)
_HEADINGS = {
    "name": ("name", "fullname", "displayname", "participantname", "participant"),
    "first": ("firstname", "givenname", "forename", "first"),
    "last": ("lastname", "familyname", "surname", "last"),
    "email": ("email", "emailaddress", "mail", "workemail"),
    "condition": ("condition",),
}


class RosterError(ValueError):
    """A file that cannot be read as a roster at all. The message names the cause."""


@dataclass(frozen=True)
class RosterEntry:
    line: int
    name: str
    email: str
    is_too_wide: bool = False
    condition: str = ""

    @property
    def fault(self) -> str:
        if self.is_too_wide:
            return tables.TOO_WIDE
        if not self.name:
            return "The name is missing."
        if len(self.name) > 200:
            return "The name is longer than 200 characters."
        if len(self.condition) > LONGEST_CONDITION:
            return f"The condition is longer than {LONGEST_CONDITION} characters."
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
    try:
        table = tables.read(data, _columns, MAX_PEOPLE + 1, encoding, _NO_HEADER)
    except SpreadsheetError as error:
        raise RosterError(str(error)) from error
    if not table.records:
        raise RosterError("There is nobody below the header.")
    if len(table.records) > MAX_PEOPLE:
        raise RosterError(f"The file lists more than {MAX_PEOPLE:,} people. Split it.")
    advice = " If the names look wrong, choose another encoding below." * is_legacy(data)
    notes = tuple(note + advice for note in table.notes)
    if "email" not in table.columns:
        notes += ("There is no Email column, so these people cannot be sent mail.",)
    return Roster(tuple(map(_person, table.records)), notes)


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


def _columns(cells: list[str]) -> dict[str, int]:
    found = tables.columns_named(cells, _HEADINGS)
    # Beside a first name or a surname, a column called Name holds the other half.
    has_one_half = ("first" in found) != ("last" in found)
    if has_one_half and "name" in found and tables.plain(cells[found["name"]]) == "name":
        found["last" if "first" in found else "first"] = found.pop("name")
    return found if found.keys() - {"email", "condition"} else {}


def _person(record: tables.Record) -> RosterEntry:
    value = {field: tidy(cell) for field, cell in record.cells.items()}
    name = value.get("name") or f"{value.get('first', '')} {value.get('last', '')}".strip()
    email = value.get("email", "").lower().removeprefix("mailto:")
    if enclosed := re.fullmatch(r"[^<>@]*<([^<>]+)>", email):
        email = enclosed[1]
    return RosterEntry(record.line, name, email, record.is_too_wide, value.get("condition", ""))


def _is_email(text: str) -> bool:
    try:
        validate_email(text)
    except ValidationError:
        return False
    return len(text) <= 254
