"""Read the text files of headsets' programs, and plain CSV."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devices.formats import bare_layouts, named_layouts
from devices.formats.cells import SECONDS_PER, parse_grouped_unix_s
from devices.formats.channels import Channel, Kind
from devices.formats.conversion import Contents
from devices.formats.grid import build_timeline, usable_stamps
from devices.formats.layout import Layout
from devices.formats.limits import MIN_RATE_HZ
from devices.formats.losses import Floats, Integers, rough_period_s
from devices.formats.named_layouts import split_unit
from devices.formats.recording import FileEvent, FormatError, MissingOptionError, ReadOptions
from devices.formats.table import Table, read_table

_RATE = re.compile(
    r"(?:sampl\w+[ _](?:rate|freq\w*)\W{1,5}(?:eeg_)?|sampling:\s*|^time:(?=[\d.]+hz))"
    r"(\d+(?:\.\d+)?)",
    re.IGNORECASE | re.MULTILINE,
)


def read(path: Path, options: ReadOptions) -> Contents:
    table = read_table(path)
    layout = _find_layout(table)
    if not layout.eeg:
        raise FormatError("None of its columns is raw EEG.")
    notes = [*table.notes, *layout.notes]
    rows = np.arange(len(table.lines)) if layout.rows is None else layout.rows
    eeg = np.array([table.numbers(column, rows) for column in layout.eeg])
    stamps_s = _stamps_s(table, layout, options, rows)
    counter = None if layout.counter is None else table.numbers(layout.counter, rows)

    is_resent = _resent(eeg, stamps_s, counter)
    if is_resent.any():
        notes.append(f"{is_resent.sum():,} rows repeat earlier ones, and were dropped.")
    rows, resent = rows[~is_resent], set(rows[is_resent].tolist())
    if len(rows) < 2:
        raise FormatError("It holds fewer than two rows of samples.")

    stamps_s = None if stamps_s is None else stamps_s[~is_resent]
    rate_hz = options.rate_hz or layout.rate_hz or _usual_rate_hz(layout, stamps_s, notes)
    counter = None if counter is None else counter[~is_resent]
    timeline = build_timeline(len(rows), rate_hz, stamps_s, counter)
    events = [
        FileEvent(int(timeline.slots[min(int(np.searchsorted(rows, row)), len(rows) - 1)]), code)
        for words in (layout.words, *(table.words.get(column, {}) for column in layout.markers))
        for row, word in words.items()
        if row not in resent and words.get(row - 1) != word
        for code in (word.split(":") if re.fullmatch(r"\d+(:\d+)+", word) else [word])
    ]
    used = {*layout.eeg, *layout.eog, *layout.markers, layout.time, layout.counter, layout.validity}
    left_out = [name for column, name in enumerate(table.names) if name and column not in used]
    channels = _channels(table, layout, rows)
    return Contents(timeline.rate_hz, channels, events, notes, timeline, left_out=left_out)


def _find_layout(table: Table) -> Layout:
    declared = _RATE.search("\n".join([table.preamble, *table.names[:1]]))
    rate_hz = float(declared[1]) if declared else None
    if table.names:
        return replace(named_layouts.find_layout(table, rate_hz), rate_hz=rate_hz)
    return replace(bare_layouts.find_layout(table), rate_hz=rate_hz)


def _channels(table: Table, layout: Layout, rows: Integers) -> list[Channel]:
    names = dict(enumerate(table.names))
    channels = [
        Channel(names.get(i, f"Column {i + 1}"), Kind.STIMULUS, table.columns[i, rows])
        for i in layout.markers
    ]
    for kind, columns in ((Kind.EEG, layout.eeg), (Kind.EOG, layout.eog)):
        for column, label in columns.items():
            name, unit = split_unit(label)
            values = table.numbers(column, rows)
            if layout.validity is not None:
                values[table.columns[layout.validity, rows] == 0] = np.nan
            channels.append(Channel(name, kind, values, unit or layout.unit))
    return channels


def _stamps_s(table: Table, layout: Layout, options: ReadOptions, rows: Integers) -> Floats | None:
    if layout.time is None:
        return None
    if table.is_text(layout.time):
        words, stamps = table.words[layout.time], table.columns[layout.time].copy()
        stamps[list(words)] = [parse_grouped_unix_s(word) for word in words.values()]
        known = stamps[rows][np.isfinite(stamps[rows])]
        is_clock = 2 * len(known) > len(rows) and 0 < rough_period_s(known) < 1 / MIN_RATE_HZ
        return stamps[rows] if is_clock else None
    stamps = table.numbers(layout.time, rows)
    if len(known := stamps[np.isfinite(stamps)]) < 2:
        return None
    name = table.names[layout.time].lower() if table.names else ""
    unit = re.split(r"[\W_]+", name.rstrip(")] "))[-1]
    if unit in SECONDS_PER:
        return stamps * SECONDS_PER[unit]
    if (size := np.median(known)) > 1e11:  # Unix time in thousandths, millionths or billionths
        in_seconds: Floats = stamps / 1000.0 ** round(math.log(size / 1.5e9, 1000))
        return in_seconds
    if (step := rough_period_s(known)) <= 1.01 / MIN_RATE_HZ:
        return stamps
    if rate_hz := options.rate_hz or layout.rate_hz or next(iter(layout.usual_rates_hz), None):
        per_second = 1000.0 ** round(math.log(step * rate_hz, 1000))
        if options.rate_hz or 0.75 < step * rate_hz / per_second < 1.25:
            return stamps / per_second
    if size > 1e9 or layout.unit or unit in ("s", "sec", "seconds"):
        return stamps
    raise MissingOptionError(
        f"Its rows are {step:.3g} apart in time. If that is in seconds, it is too slow for a "
        "P300; if not, the sampling rate is needed.",
        "rate_hz",
    )


def _usual_rate_hz(layout: Layout, stamps_s: Floats | None, notes: list[str]) -> float | None:
    """The device's rate that the stamps bear out, or its commonest where there are none."""
    if not layout.usual_rates_hz:
        return None
    if stamps_s is None or (stamps_s := usable_stamps(stamps_s)) is None:
        if not layout.has_default_rate:
            return None
        notes.append(f"The rate was taken to be this device's {layout.usual_rates_hz[0]:g} Hz.")
        return float(layout.usual_rates_hz[0])
    period_s = rough_period_s(stamps_s)
    nearest = min(layout.usual_rates_hz, key=lambda rate_hz: abs(math.log(rate_hz * period_s)))
    # Lost rows make a stream look slower than it is, never faster.
    return float(nearest) if 0.98 < nearest * period_s < 1.3 else None


def _resent(eeg: Floats, stamps_s: Floats | None, counter: Floats | None) -> NDArray[np.bool_]:
    """Runs of rows that go back in time and repeat earlier rows exactly."""
    is_resent = np.zeros(eeg.shape[1], dtype=bool)
    clocks = [clock for clock in (stamps_s, counter) if clock is not None]
    starts = np.flatnonzero(np.any([np.diff(clock) < 0 for clock in clocks], axis=0)) + 1
    if len(starts) == 0:
        return is_resent
    rows = np.ascontiguousarray(np.vstack([*clocks, eeg]).T)
    _, originals = np.unique(rows.view(f"V{rows[0].nbytes}"), return_index=True)
    originals = np.append(np.sort(originals), len(rows))
    for start, stop in zip(starts, originals[np.searchsorted(originals, starts)], strict=True):
        # Without stamps, a flat signal repeats itself whenever the counter wraps.
        if stamps_s is not None or np.any(np.diff(eeg[:, start:stop])):
            is_resent[start:stop] = True
    return is_resent
