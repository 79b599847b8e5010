"""Reads an event's programme from a spreadsheet or an iCalendar file. It uses no database."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from dateutil import parser

from participants import tables
from participants.roster import tidy
from participants.spreadsheets import SpreadsheetError, decode
from sessions.planning.event_forms import MOST_TALKS, USUAL_LENGTH_MIN

MAX_BYTES = 2_000_000

# For each field, the first of its headings that a file has is used.
_HEADINGS = {
    "title": ("title", "talktitle", "sessiontitle", "proposaltitle", "talk", "topic", "subject"),
    "track": ("room", "track", "stage", "location", "venue"),
    "speaker": ("speaker", "speakers", "speakernames", "speakername", "presenter", "presenters"),
    "date": ("date", "startdate", "day"),
    "start": ("start", "startsat", "starttime", "starts", "begin", "from", "scheduledat", "time"),
    "end": ("end", "endsat", "endtime", "ends", "until", "to"),
    "length": ("length", "lengthmin", "lengthminutes", "duration", "durationmin", "minutes"),
}
_HEADINGS["title"] += ("session", "name")
_NO_HEADER = (
    "No header was found. Above the talks, put a row with Title and Start, and if you have them "
    "Date, End or Length, Track and Speaker."
)
_TOO_MANY = f"The file lists more than {MOST_TALKS} talks."
_SHORT_DATE = re.compile(r"(?<![\d:-])(\d\d?)([/.-])(\d\d?)\2\d\d")
_TIME_RANGE = re.compile(r"(\d\d?[:.]\d\d\D*?) ?(?:[-–—]|to) ?(\d\d?[:.]\d\d\D*)")
_LENGTH = re.compile(r"(\d{1,4})(?:\.0)? ?(?:m|mins?|minutes)?|(\d\d?):(\d\d)(?::00)?", re.I)
_DEFAULTS = datetime(2000, 1, 1, 0, 0), datetime(2004, 3, 2, 1, 0)  # noqa: DTZ001


@dataclass(frozen=True)
class Row:
    """One talk as the file has it. A time without a zone is in the event's."""

    number: int
    title: str
    track: str = ""
    speaker: str = ""
    starts_at: datetime | None = None
    length_min: int | None = None
    fault: str = ""


@dataclass(frozen=True)
class Programme:
    """It `is_ambiguous` if its dates, such as 03/04/2027, can be read in two ways."""

    rows: list[Row]
    notes: tuple[str, ...] = ()
    is_ambiguous: bool = False


def read(data: bytes, is_day_first: bool, encoding: str | None = None) -> Programme:
    """Raise SpreadsheetError if the file as a whole cannot be read."""
    if len(data) > MAX_BYTES:
        raise SpreadsheetError(f"The file is larger than {MAX_BYTES // 1_000_000} MB.")
    text = "" if tables.is_workbook(data) else decode(data, encoding).strip()
    if text.upper().startswith("BEGIN:VCALENDAR"):
        found = _read_calendar(text)
    else:
        found = _read_table(data, is_day_first, encoding)
    if not found.rows:
        raise SpreadsheetError("The file lists no talk.")
    if any(row.length_min is None and not row.fault for row in found.rows):
        note = f"A talk with no end and no length gets {USUAL_LENGTH_MIN} minutes."
        return replace(found, notes=(*found.notes, note))
    return found


def _read_table(data: bytes, is_day_first: bool, encoding: str | None) -> Programme:
    table = tables.read(data, _columns, MOST_TALKS + 1, encoding, _NO_HEADER)
    if len(table.records) > MOST_TALKS:
        raise SpreadsheetError(_TOO_MANY)
    cells = [{name: tidy(cell) for name, cell in own.cells.items()} for own in table.records]
    dated = (own.get(name, "") for own in cells for name in ("date", "start"))
    dates = [(int(a), mark, int(b)) for text in dated for a, mark, b in _SHORT_DATE.findall(text)]
    proofs = {a > 12 or b <= 12 for a, mark, b in dates if mark == "." or max(a, b) > 12}
    is_day_first = max(proofs, default=is_day_first)
    rows, day = [], ""
    for record, own in zip(table.records, cells, strict=True):
        day = own.get("date") or day  # A day's name often stands only beside its first talk.
        row = Row(record.line, own.get("title", ""), own.get("track", ""), own.get("speaker", ""))
        try:
            if record.is_too_wide:
                raise ValueError(tables.TOO_WIDE)
            rows.append(replace(row, **_times(own, day, is_day_first)))
        except ValueError as error:
            rows.append(replace(row, fault=str(error)))
    return Programme(rows, table.notes, not proofs and any(a != b for a, _, b in dates))


def _columns(cells: list[str]) -> dict[str, int]:
    found = tables.columns_named(cells, _HEADINGS)
    if "start" not in found and "date" in found:
        found["start"] = found.pop("date")
    return found if {"title", "start"} <= found.keys() else {}


def _times(cells: Mapping[str, str], day: str, is_day_first: bool) -> dict[str, Any]:
    start, end, length = (cells.get(name, "") for name in ("start", "end", "length"))
    if both := _TIME_RANGE.fullmatch(start):
        start, end = both.groups()
    starts_at = _moment(start, _date(day, is_day_first), is_day_first)
    if end:
        ends_at = _moment(end, starts_at, is_day_first)
        if bool(ends_at.tzinfo) != bool(starts_at.tzinfo):
            raise ValueError("Give a time zone for both the start and the end, or for neither.")
        return {"starts_at": starts_at, "length_min": _minutes(ends_at - starts_at)}
    if length and not (given := _LENGTH.fullmatch(length)):
        raise ValueError(f"“{length}” is not a length. Give it in minutes.")
    length_min = int(given[1] or 60 * int(given[2]) + int(given[3])) if length and given else None
    return {"starts_at": starts_at, "length_min": length_min}


def _date(text: str, is_day_first: bool) -> datetime | None:
    """It is None for a day such as “Monday”, since the start may name its own date."""
    try:
        one, other = (_parse(text, default, is_day_first) for default in _DEFAULTS)
    except ValueError:
        return None
    return one.replace(hour=0, minute=0, second=0) if one.date() == other.date() else None


def _moment(text: str, day: datetime | None, is_day_first: bool) -> datetime:
    """Whatever the text leaves out would differ between two readings with different defaults."""
    text = re.sub(r"^(\d\d?)\.(\d\d)$", r"\1:\2", text)
    defaults = [day.replace(hour=hour, minute=0) for hour in (0, 1)] if day else _DEFAULTS
    one, other = (_parse(text, default, is_day_first) for default in defaults)
    if one.time() != other.time() or not text:
        raise ValueError(f"“{text}” has no time of day. Write it as 09:30.")
    if one != other:
        raise ValueError("The date is missing or incomplete. Write it as 2027-03-15.")
    return one


def _parse(text: str, default: datetime, is_day_first: bool) -> datetime:
    def offset_of(name: str | None, offset_s: int | None) -> int | None:
        if name and offset_s is None:
            raise ValueError(name)
        return offset_s

    is_day_first &= not re.match(r"\d{4}", text)
    try:
        return parser.parse(text[:60], default=default, dayfirst=is_day_first, tzinfos=offset_of)
    except (ValueError, OverflowError):
        raise ValueError(f"“{text}” is not a time. Write it as 2027-03-15 09:30.") from None


def _minutes(length: timedelta) -> int:
    if length <= timedelta(0):
        raise ValueError("It does not end after it starts.")
    return round(length / timedelta(minutes=1))


def _read_calendar(text: str) -> Programme:
    import icalendar

    if text.upper().count("BEGIN:VEVENT") > MOST_TALKS:
        raise SpreadsheetError(_TOO_MANY)
    try:
        calendars = icalendar.Calendar.from_ical(text.encode(), multiple=True)
    except Exception as error:  # It lets through whatever its readers of values raise.
        raise SpreadsheetError(f"This calendar is damaged: {str(error)[:200]}") from error
    if not calendars:
        raise SpreadsheetError("This calendar is cut short. Export it again.")
    return Programme(list(_calendar_rows([own for c in calendars for own in c.walk("VEVENT")])))


def _calendar_rows(entries: list[Any]) -> Iterator[Row]:
    """If every entry has the same organiser, that is the calendar's owner and not a speaker."""
    names = [getattr(own.get("ORGANIZER"), "params", {}).get("CN", "") for own in entries]
    for number, (entry, name) in enumerate(zip(entries, names, strict=True), 1):
        speaker = entry.get("CONTACT") or (name if len(set(names)) > 1 else "")
        words = entry.get("SUMMARY", ""), entry.get("LOCATION", ""), speaker
        title, track, speaker = (tidy(str(own)) for own in words)
        row = Row(number, title, track, speaker)
        try:
            yield replace(row, **_calendar_times(entry))
        except (ValueError, OverflowError) as error:
            yield replace(row, fault=str(error))


def _calendar_times(entry: Any) -> dict[str, Any]:
    if str(entry.get("STATUS", "")).upper() == "CANCELLED":
        raise ValueError("It is cancelled.")
    if "RRULE" in entry:
        raise ValueError("It repeats. Add each of its times as a talk.")
    try:
        starts_at, length = entry.start, entry.end - entry.start
    except (ValueError, TypeError):
        raise ValueError("Its start or its end is missing or damaged.") from None
    if not isinstance(starts_at, datetime):
        raise ValueError("It lasts all day.")
    if (zone := entry["DTSTART"].params.get("TZID")) and not starts_at.tzinfo:
        raise ValueError(f"Its time zone, “{zone}”, is not known.")
    return {"starts_at": starts_at, "length_min": _minutes(length) if length else None}
