"""The layout of a table that has no header, from what its columns hold."""

import re
from itertools import groupby

import numpy as np

from devices.formats.channels import impostors, numbered
from devices.formats.counters import read_counter
from devices.formats.layout import MUSE, Layout, counts_rows, is_sparse
from devices.formats.losses import Floats, rough_period_s
from devices.formats.recording import FormatError
from devices.formats.table import Table

# From BrainFlow's board descriptions. Columns in all: EEG channels, and the boards' rates.
_BRAINFLOW: dict[int, tuple[int, tuple[float, ...]]] = {
    7: (4, (256, 250)),  # Muse 2016, Enophone
    8: (4, (256, 250)),  # Muse 2 and S, Explore
    12: (8, (256, 250)),  # Crown, Notion, Explore
    15: (4, (200,)),  # Ganglion
    19: (8, (250,)),  # Unicorn
    24: (8, (250, 1000)),  # Cyton
    32: (16, (125, 250, 1000)),  # Cyton with Daisy, synthetic board
    35: (32, (512,)),  # FreeEEG32
}


def find_layout(table: Table) -> Layout:
    if "openbci" in table.preamble.lower():
        return _old_openbci(table)
    return _osc(table) or _brainflow(table) or _bare_unicorn(table) or _bare_columns(table)


def _osc(table: Table) -> Layout | None:
    """MuseLab writes every message as a row: its time, its OSC path, and then its values."""
    paths = table.words.get(1, {})
    if 2 * sum("/" in path for path in paths.values()) < len(table.lines):
        return None
    rows = np.array([row for row, path in paths.items() if path.endswith("/eeg")], dtype=np.int64)
    if len(rows) < 2 or (count := int(np.median(table.widths[rows])) - 2) < 1:
        raise FormatError("It is a list of OSC messages, as MuseLab saves, but has no raw EEG.")
    return Layout(
        dict(enumerate(MUSE, 2)) if count >= len(MUSE) else _block(2, count),
        time=0,
        unit="uV",
        usual_rates_hz=(256, 220),
        has_default_rate=False,
        rows=rows,
        words={row: path for row, path in paths.items() if re.search("(?i)marker", path)},
        notes=("It was read as MuseLab's list of messages. Only EEG and markers were kept.",),
    )


def _old_openbci(table: Table) -> Layout:
    """The counter, the channels, three auxiliary values, and from version 3 on the time."""
    width = len(table.columns)
    declared = re.search(r"channels = (\d{1,3})", table.preamble)
    count = int(declared[1]) if declared else max(n for n in (0, 4, 8, 16) if n < width)
    if count >= width:
        raise FormatError(f"The header declares {count} channels, but rows hold {width - 1}.")
    has_time = width > count + 4 or "timestamp" in table.preamble.lower()
    return Layout(_block(1, count), time=width - 1 if has_time else None, counter=0, unit="uV")


def _brainflow(table: Table) -> Layout | None:
    """Rows end with the Unix time and, except in early versions, a marker."""
    width = len(table.columns)
    time = next((i for i in (width - 2, width - 1) if i > 1 and _is_unix(table.columns[i])), None)
    if time is None:
        return None
    if time + 2 not in _BRAINFLOW:
        raise FormatError(
            f"It looks like BrainFlow's, but no known board writes {width} columns. "
            "Add a header row that names the EEG, `timestamp` and `marker` columns."
        )
    count, rates_hz = _BRAINFLOW[time + 2]
    first, counter = (0, 15) if time == 17 else (1, 0)
    if time == 10 and np.nanmedian(table.columns[9]) in range(1, 101):
        count = 4  # A BrainBit: four channels, their resistances, and the battery.
    return Layout(
        _block(first, count),
        markers=tuple(range(time + 1, width)),
        time=time,
        counter=counter,
        unit="uV",
        usual_rates_hz=rates_hz,
        notes=(f"There is no header, so it was read as BrainFlow's with {count} channels.",),
    )


def _bare_unicorn(table: Table) -> Layout | None:
    columns = table.columns
    if len(columns) not in (17, 18, 19) or not np.isin(columns[16], (0, 1)).all():
        return None
    if not read_counter(columns[15]):
        return None
    return Layout(
        _block(0, 8),
        markers=(len(columns) - 1,) if len(columns) > 17 and is_sparse(columns[-1]) else (),
        counter=15,
        validity=16,
        unit="uV",
        usual_rates_hz=(250,),
        notes=("There is no header, so it was read as the Unicorn Recorder's.",),
    )


def _bare_columns(table: Table) -> Layout:
    width = len(table.columns)
    roles = [_role(table, column) if width > 1 else "EEG" for column in range(width)]
    if "EEG" not in roles:
        roles[-1 if roles[-1] != "markers" or width < 2 else -2] = "EEG"
    signals = [column for column, role in enumerate(roles) if role == "EEG"]
    for position, what in impostors([""] * len(signals), list(table.columns[signals])).items():
        roles[signals[position]] = f"{what} (left out)"

    def having(role: str) -> list[int]:
        return [column for column in range(width) if roles[column] == role]

    signals, time, markers = having("EEG"), min(having("time"), default=None), having("markers")
    counter = min(having("a counter"), default=None)
    eeg = dict(zip(signals, numbered(len(signals)), strict=True))
    is_muselsl = time == 0 and signals == [1, 2, 3, 4, 5] and _runs_at(table.columns[0], 256)
    if is_muselsl:
        eeg = dict(enumerate(MUSE, 1))
        roles[1:6] = ["muselsl's four channels", "its auxiliary input"]
    parts = [f"{len([*run])} channels" if role == "EEG" else role for role, run in groupby(roles)]
    return Layout(
        eeg,
        markers=tuple(markers),
        time=time,
        counter=counter,
        usual_rates_hz=(256,) if is_muselsl else (),
        notes=(f"There is no header, so the columns were read as: {', '.join(parts)}.",),
    )


def _role(table: Table, column: int) -> str:
    values, is_last = table.columns[column], column == len(table.columns) - 1
    has_codes = bool(np.nan_to_num(values).any() or table.words.get(column))
    # A column of zeros among the channels is a dead electrode.
    if is_sparse(values) and (has_codes or is_last or column == 0):
        return "markers"
    if not np.isfinite(values).any():
        return "nothing"
    if counts_rows(values) and np.nanmax(values) < 1e9:
        return "a counter"
    is_clock = _is_rising(values) if column == 0 or is_last else np.nanmin(values) > 1e9
    return "time" if is_clock else "EEG"


def _runs_at(stamps_s: Floats, rate_hz: float) -> bool:
    return abs(rate_hz * rough_period_s(stamps_s[np.isfinite(stamps_s)]) - 1) < 0.015


def _block(first: int, count: int) -> dict[int, str]:
    return dict(enumerate(numbered(count), first))


def _is_unix(column: Floats) -> bool:
    return bool(np.mean((column > 1e9) & (column < 1e10)) > 0.9)


def _is_rising(column: Floats) -> bool:
    """Whether the column climbs as steadily as a clock, which drifting EEG does not."""
    values = column[np.isfinite(column)]
    if len(values) < 2:
        return False
    steps = np.diff(values)
    return bool(values.min() > 1e9 or (np.mean(steps >= 0) > 0.9 and rough_period_s(values) > 0))
