"""Events from a table of their own, and one spelling for each code."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from devices.formats.bcipy import trigger_rows
from devices.formats.cells import SECONDS_PER, parse_number, uses_decimal_comma
from devices.formats.grid import Timeline
from devices.formats.recording import FileEvent, FormatError
from devices.formats.table import open_sheet

_RELATIVE = ("onset", "latency")
_STEMS = ("timestamp", "timestamps", "time")
_TIMES = (
    *("onset", "onset s", "onset ms", "sample", *_STEMS, "seconds"),
    *(f"{stem} {unit}" for stem in (*_STEMS, *_RELATIVE) for unit in ("s", *SECONDS_PER)),
)
_CODES = ("trial type", "code", "marker", "event", "label", "type", "description", "value")
# A label like this says all that a P300 needs, so `value` need not divide it further.
_ROLE = re.compile(r"target|standard|devian|odd|rare|frequent|novel|distract", re.IGNORECASE)
_BLANK = {"", "n/a"}
_UNSEEN = re.compile("[\xad\u200b-\u200f\u2060\ufeff]")


def read_events(
    path: Path, rate_hz: float, timeline: Timeline
) -> tuple[list[FileEvent], list[str]]:
    """Return the events and notes. Events outside the recording have a sample outside it too."""
    column, moments, codes, untimed = _read_columns(path)
    samples: Sequence[int | None] = [round(moment) for moment in moments]
    notes: list[str] = []
    if column != "sample":
        stem, _, unit = column.partition(" ")
        timed = timeline.with_times(rate_hz)
        from_s = timed.start_s if stem in _RELATIVE else 0.0
        if unit in SECONDS_PER:
            samples = timed.locate(from_s + moment * SECONDS_PER[unit] for moment in moments)
        else:
            samples, notes = timed.locate_in_any_unit(moments, path.name, from_s)
    if untimed:
        notes.append(
            f"Events with no time were left out of {path.name}: {len(untimed)}, "
            f"of which the first is on line {untimed[0]}."
        )
    pairs = zip(samples, codes, strict=True)
    return [FileEvent(-1 if sample is None else sample, code) for sample, code in pairs], notes


def spelled_alike(events: Sequence[FileEvent]) -> list[FileEvent]:
    """Give codes that look the same the spelling that most of them have."""
    spelling: dict[str, str] = {}
    looks = {}
    for code, _ in Counter(event.code for event in events).most_common():
        plain = re.sub(r"\s", " ", _UNSEEN.sub("", unicodedata.normalize("NFC", code))).strip()
        looks[code] = spelling.setdefault(" ".join(plain.split()), plain)
    return [FileEvent(event.sample, looks[event.code]) for event in events if looks[event.code]]


def _read_columns(path: Path) -> tuple[str, list[float], list[str], list[int]]:
    """Return the time column's name and values, the codes, and the lines that have no time."""
    sheet = open_sheet(path)
    rows = trigger_rows(path.name, sheet.text) or list(sheet.rows())
    names = ["time", "code"]
    for position, (_, cells) in enumerate(rows[:20]):
        keys = [re.sub(r"[\W_]+", " ", cell).strip().lower() for cell in cells]
        if set(keys) & set(_TIMES):
            names, rows = keys, rows[position + 1 :]
            break
    else:
        if not rows or len(rows[0][1]) != 2 or parse_number(rows[0][1][0]) is None:
            raise FormatError(f"{path.name} needs a column called onset, sample or timestamp.")
    column = next(name for name in _TIMES if name in names)
    code_names = [name for name in _CODES if name in names]
    code_names = code_names or [name for name in names if name not in (*_TIMES, "duration", "")]
    if not code_names:
        raise FormatError(f"{path.name} needs a column called code or trial_type.")
    records = [(line, dict(zip(names, cells, strict=False))) for line, cells in rows]
    if "stim file" in names and all(r.get(n, "") in _BLANK for _, r in records for n in code_names):
        code_names = ["stim file"]
    decimal_comma = uses_decimal_comma(record.get(column, "") for _, record in records)

    # A column that says the same of every event, such as "Markers", gives way to one that does not.
    code_names.sort(key=lambda name: len({r.get(name, "") for _, r in records} - _BLANK) < 2)
    if "value" in names and "trial type" not in names and path.name.startswith("sub-"):
        code_names.sort(key=lambda name: name != "value")  # As BIDS has it.
    if "trial type" in names:
        code_names.sort(key=lambda name: name != "trial type")

    moments, codes, values, untimed = [], [], [], []
    for line, record in records:
        moment = parse_number(record.get(column, ""), decimal_comma)
        if moment is None or abs(moment) > 1e15:
            raise FormatError(f"{path.name}, line {line}: {record[column][:40]!r} is not a time.")
        labels = (record.get(name, "") for name in code_names)
        code = next((label for label in labels if label not in _BLANK), "")
        if code and math.isnan(moment):
            untimed.append(line)
        elif code:
            moments.append(moment)
            codes.append(_whole(code))
            values.append(_whole(record.get("value", "")))
    return column, moments, _divided(codes, values), untimed


def _whole(code: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", code)


def _divided(codes: list[str], values: list[str]) -> list[str]:
    """Where one broad label covers several values, write `label/value`, as MNE-BIDS does."""
    kinds = Counter(
        code for code, value in set(zip(codes, values, strict=True)) if value not in _BLANK
    )
    roles = {code for code in set(codes) if _ROLE.search(code)}
    if len(roles) == 1:  # With no other role beside it, "oddball" is the name of the task.
        roles = {code for code in roles if "oddball" not in code.lower()}
    broad = {
        code
        for code, count in Counter(codes).items()
        if 1 < kinds[code] < count and 4 * count >= len(codes) and code not in roles
    }
    pairs = zip(codes, values, strict=True)
    return [
        f"{code}/{value}" if code in broad and value not in _BLANK else code
        for code, value in pairs
    ]
