"""BciPy's `triggers.txt`, in which each line holds a label, a type and a time in seconds."""

import math
import re

from devices.formats.cells import parse_number
from devices.formats.recording import FormatError
from devices.formats.table import Row

_TYPES = "offset|system|calib|prompt|first_pres_target|fixation|preview|event|nontarget|target"
_TRIGGER = re.compile(rf"\s*\S+[ \t]+({_TYPES})[ \t]+-?\d")
_NO_STIMULI = ("offset", "offset_correction", "system", "calib")


def trigger_rows(name: str, text: str) -> list[Row]:
    """Return the triggers as an events table, or nothing if the text is not BciPy's."""
    if not _TRIGGER.match(text[:1000]):
        return []
    triggers = []
    for line, cells in enumerate(map(str.split, text.split("\n")), 1):
        time_s = parse_number(cells[2]) if len(cells) == 3 else None
        if time_s is not None and math.isfinite(time_s):
            triggers.append((line, cells[0], cells[1], time_s))
        elif cells:
            raise FormatError(f"{name}, line {line}: it is not a label, a type and a time.")
    first_s = {label: time_s for _, label, _, time_s in reversed(triggers)}
    offset_s = first_s.get("starting_offset", 0.0)
    if {"offset", "calibration_trigger"} <= first_s.keys():  # Before version 2.
        offset_s = first_s["offset"] - first_s["calibration_trigger"]
    rows = [(line, [repr(time_s + offset_s), kind]) for line, _, kind, time_s in triggers]
    return [(0, ["onset s", "code"]), *(row for row in rows if row[1][1] not in _NO_STIMULI)]
