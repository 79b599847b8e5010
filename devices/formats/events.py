"""Events from stimulus channels and from events files."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.formats.cells import format_code, parse_number, uses_decimal_comma
from devices.formats.grid import Timeline
from devices.formats.recording import FileEvent, FormatError
from devices.formats.table import open_sheet

_RELATIVE = ("onset", "onset s", "sample")
_TIMES = (*_RELATIVE, "timestamp", "timestamps", "time", "time s", "seconds")
_CODES = ("trial type", "code", "marker", "event", "label", "type", "description", "value")


def pulses(values: NDArray[Any]) -> list[FileEvent]:
    """An event wherever a stimulus channel changes to a value other than zero."""
    levels = np.nan_to_num(values.astype(np.float64), posinf=0, neginf=0)
    # A line that idles above zero has not fired just because the recording began.
    before = 0 if np.mean(levels == 0) >= 0.5 else levels[0]
    rows = np.flatnonzero((np.diff(levels, prepend=before) != 0) & (levels != 0))
    return [FileEvent(int(row), format_code(levels[row])) for row in rows]


def read_events(path: Path, rate_hz: float, timeline: Timeline | None) -> list[FileEvent]:
    """Events outside the recording have a sample outside it too."""
    column, moments, codes = _read_columns(path)
    samples: list[int | None]
    if column == "sample":
        samples = [round(moment) for moment in moments]
    elif timeline is None or timeline.times_s is None:
        samples = [round(moment * rate_hz) for moment in moments]
    elif column in _RELATIVE:
        samples = timeline.locate(timeline.times_s[0] + moment for moment in moments)
    else:
        is_unix_ms = timeline.times_s[0] > 1e9 and min(moments, default=0) > 1e12
        samples = timeline.locate(moment / (1000 if is_unix_ms else 1) for moment in moments)
    pairs = zip(samples, codes, strict=True)
    return [FileEvent(-1 if sample is None else sample, code) for sample, code in pairs]


def _read_columns(path: Path) -> tuple[str, list[float], list[str]]:
    """The name of the time column, its values, and the codes."""
    rows = list(open_sheet(path).rows())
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
    decimal_comma = uses_decimal_comma(record.get(column, "") for _, record in records)

    moments, codes = [], []
    for line, record in records:
        moment = parse_number(record.get(column, ""), decimal_comma)
        if moment is None or abs(moment) > 1e15:
            raise FormatError(f"{path.name}, line {line}: {record[column][:40]!r} is not a time.")
        labels = (record.get(name, "") for name in code_names)
        code = next((label for label in labels if label not in ("", "n/a")), "")
        if code and not math.isnan(moment):
            moments.append(moment)
            codes.append(re.sub(r"^(\d+)[.,]0+$", r"\1", code))
    return column, moments, codes
