"""Numbers and times as recorders and spreadsheets spell them."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime

PER_SECOND = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
SECONDS_PER = {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
SECONDS_PER |= {unit: 1 / count for unit, count in PER_SECOND.items()}
_MISSING = {"", "na", "n/a", "null", "none", "-", "-nan(ind)"}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_SPACING = str.maketrans({"−": "-", "'": "", "’": "", " ": "", "\xa0": "", "\u202f": ""})
# East Asian keyboards have a wide form of every ASCII sign.
_NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_GROUPED = {mark: re.compile(rf"[+-]?\d{{1,3}}([{mark}]\d{{3}})+([.,]\d*)?") for mark in ".,"}
_CLOCK = re.compile(r"(?:^|[ T])(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)( ?[AP]M)?$", re.IGNORECASE)


def uses_decimal_comma(cells: Iterable[str]) -> bool:
    decimals = (re.fullmatch(r"[^:/]*\d([.,])\d+([eE][+-]?\d+)?", cell[:40]) for cell in cells)
    marks = [match[1] for match in decimals if match]
    return marks.count(",") > marks.count(".")


def parse_number(cell: str, decimal_comma: bool = False) -> float | None:
    """A number, or a date or time of day in seconds. NaN if it is blank, None if it is a word."""
    if cell.lower() in _MISSING or _SPREADSHEET_ERROR.fullmatch(cell):
        return math.nan
    cell = cell if cell.isascii() else cell.translate(_NARROW)
    if ":" in cell:
        return _parse_time_s(cell)
    cell = cell.translate(_SPACING)
    thousands = "." if decimal_comma else ","
    if _GROUPED[thousands].fullmatch(cell):
        cell = cell.replace(thousands, "")
    with suppress(ValueError):
        return None if "_" in cell else float(cell.replace(",", "."))
    return None


def parse_grouped_unix_s(cell: str) -> float:
    """Read a Unix time whose decimal point a spreadsheet took for a thousands mark, or give NaN.

    The point's place is lost, but such a time has ten digits before it.
    """
    if not re.fullmatch(r"1\d{0,2}([.,]\d{3}){3,}(,\d+)?", cell):
        return math.nan
    digits = re.sub(r"\D", "", cell)
    return float(f"{digits[:10]}.{digits[10:]}")


def format_code(value: float) -> str:
    return str(int(value)) if float(value).is_integer() else f"{value:g}"


def _parse_time_s(cell: str) -> float | None:
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(cell)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    # Only the time of day matters, which spares guessing whether the day or the month is first.
    if not (match := _CLOCK.search(cell)):
        return None
    hours, minutes, seconds, half = match.groups()
    hour = int(hours or 0)
    if half:
        hour = hour % 12 + 12 * ("P" in half.upper())
    return hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", "."))
