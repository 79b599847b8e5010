"""Work out which tool wrote a table, and so what each column holds."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from devices.formats.channels import Kind, kind_of, microvolts_per, numbered
from devices.formats.counters import read_counter
from devices.formats.losses import Floats, rough_period_s
from devices.formats.recording import FormatError
from devices.formats.table import Table

MUSE = ["TP9", "AF7", "AF8", "TP10"]
_TIME = re.compile(r"(lsl |unix )?(time ?stamps?|times?|t|ts|date ?time|seconds?|secs?)( \w+)?")
_COUNTER = re.compile(r"(sample|packet|package)s?( ?(index|num|number|id))?|counter|cnt|index")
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


@dataclass(frozen=True)
class Layout:
    """Columns by position. `usual_rates_hz` are the rates that such a device can have."""

    eeg: dict[int, str]
    eog: dict[int, str] = field(default_factory=dict)
    markers: tuple[int, ...] = ()
    time: int | None = None
    counter: int | None = None
    validity: int | None = None
    unit: str = ""
    rate_hz: float | None = None
    usual_rates_hz: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()


def find_layout(table: Table) -> Layout:
    if table.names:
        layout = _from_names(table)
    elif "openbci" in table.preamble.lower():
        layout = _old_openbci(table)
    else:
        layout = _brainflow(table) or _bare_unicorn(table) or _bare_columns(table)
    pattern = r"sampl\w+[ _](?:rate|freq\w*)\W{1,5}(\d+(?:\.\d+)?)"
    if declared := re.search(pattern, table.preamble, re.IGNORECASE):
        return replace(layout, rate_hz=float(declared[1]))
    return layout


def split_unit(name: str) -> tuple[str, str]:
    """`Cz (mV)` as `Cz` and `mV`."""
    match = re.fullmatch(r"(.*?\S) ?[(\[_ ](\S{1,10}?)[)\]]?", name[:200])
    return (match[1], match[2]) if match and microvolts_per(match[2]) else (name, "")


def _from_names(table: Table) -> Layout:
    names = list(table.names)
    notes = []
    if len(table.columns) == len(names) + 1 and _is_sparse(table.columns[-1]):
        names.append("Marker")
        notes.append("The last column has no name, and was read as markers.")
    _check_width(table, names)
    keys = [re.sub(r"[\W_]+", " ", name).strip().lower() for name in names]

    def matching(pattern: str | re.Pattern[str]) -> dict[int, str]:
        return {i: names[i] for i, key in enumerate(keys) if re.fullmatch(pattern, key)}

    time, counter = min(matching(_TIME), default=None), min(matching(_COUNTER), default=None)
    rest = {i: name for i, name in enumerate(names) if name and i not in (time, counter)}
    kinds = {i: kind_of(name) for i, name in rest.items()}
    layout = Layout(
        eeg={i: rest[i] for i in rest if kinds[i] is Kind.EEG and not table.is_text(i)},
        eog={i: rest[i] for i in rest if kinds[i] is Kind.EOG},
        markers=tuple(i for i in rest if kinds[i] is Kind.STIMULUS),
        time=time,
        counter=counter,
        notes=tuple(notes),
    )
    if layout.markers and table.widths[0] == len(names) - 1 and np.any(table.columns[-1] == 0):
        note = "The first rows lack the marker column, and were read as having no marker."
        layout = replace(layout, notes=(*notes, note))
    if raw := matching(r"raw (tp9|af7|af8|tp10|fp1|fp2)"):  # Mind Monitor
        eeg = {i: name[4:] for i, name in raw.items()}
        return replace(layout, eeg=eeg, markers=tuple(matching("elements")), unit="uV")
    if exg := matching(r"exg channel \d+"):  # OpenBCI GUI, whose version 5 calls markers "Other"
        markers = [i for i in matching("other") if i - 1 == time]
        return replace(layout, eeg=exg, markers=(*layout.markers, *markers), unit="uV")
    unicorn = matching(r"valid(ation indicator)?|battery level|bat|accelerometer x|acc x")
    if unicorn and len(matching(r"eeg ?\d")) == len(layout.eeg) == 8:
        validity = min(matching(r"valid.*"), default=None)
        return replace(layout, validity=validity, unit="uV", usual_rates_hz=(250,))
    if {name.upper() for name in layout.eeg.values()} == set(MUSE):
        return replace(layout, unit="uV", usual_rates_hz=(256, 220))
    return layout


def _check_width(table: Table, names: list[str]) -> None:
    """Rows may leave out the markers and notes at their end, but no EEG."""
    row = int(table.widths.argmax())
    width = int(table.widths[row])
    if width > len(names) or any(kind_of(name) is Kind.EEG for name in names[width:]):
        raise FormatError(
            f"The header names {len(names)} columns, but line {table.lines[row]} has {width}."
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
        markers=(len(columns) - 1,) if len(columns) > 17 and _is_sparse(columns[-1]) else (),
        counter=15,
        validity=16,
        unit="uV",
        usual_rates_hz=(250,),
        notes=("There is no header, so it was read as the Unicorn Recorder's.",),
    )


def _bare_columns(table: Table) -> Layout:
    first, width = table.columns[0], len(table.columns)
    count = read_counter(first) if width > 1 else None
    is_counter = count is not None and np.nanmedian(np.diff(first)) == 1
    is_time = width > 1 and not is_counter and _is_rising(first)
    start = int(is_counter or is_time)
    has_markers = width > start + 1 and (_is_sparse(table.columns[-1]) or table.is_text(width - 1))
    stop = width - has_markers
    eeg = _block(start, stop - start)
    parts = [f"{len(eeg)} channels"]
    usual_rates_hz: tuple[float, ...] = ()
    if is_time and stop == 6 and abs(256 * rough_period_s(first[np.isfinite(first)]) - 1) < 0.015:
        eeg, usual_rates_hz = dict(enumerate(MUSE, 1)), (256,)
        parts = ["muselsl's four channels", "its auxiliary input"]
    parts = (
        ["time"] * is_time + ["a counter"] * bool(is_counter) + parts + ["markers"] * has_markers
    )
    return Layout(
        eeg,
        markers=tuple(range(stop, width)),
        time=0 if is_time else None,
        counter=0 if is_counter else None,
        usual_rates_hz=usual_rates_hz,
        notes=(f"There is no header, so the columns were read as: {', '.join(parts)}.",),
    )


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


def _is_sparse(column: Floats) -> bool:
    values = np.nan_to_num(column)
    return bool(np.mean(values == 0) > 0.5 and not np.any(values % 1))
