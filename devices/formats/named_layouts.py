"""The layout of a table from its header. `_TOOLS` describes the programs that need more."""

import re
from dataclasses import dataclass

import numpy as np

from devices.formats.channels import Kind, kind_of, microvolts_per
from devices.formats.layout import MUSE, Layout, counts_rows, is_sparse
from devices.formats.losses import Integers
from devices.formats.recording import FormatError
from devices.formats.table import Table

_TIME = r"(lsl |unix )?(time ?stamps?|times?|t|ts|date ?time|seconds?|secs?)( \w+)?"
_COUNTER = r"(sample|packet|package)s?( ?(index|num|number|id|count))?|(eeg )?counter|cnt|index"


@dataclass(frozen=True)
class _Tool:
    """Patterns for column names, which are in lower case with spaces between their words.

    A table is the tool's if each of `signs` matches a column. Without `eeg` or `markers`, those
    columns are found as in any table. `prefix` is cut from the names of the channels. With
    `channels` there must be just so many, since a larger cap has the same names.
    """

    signs: tuple[str, ...]
    eeg: str = ""
    markers: str = ""
    prefix: str = ""
    validity: str = ""
    unit: str = "uV"
    rates_hz: tuple[float, ...] = ()
    channels: int | None = None


_MIND_MONITOR = r"raw (tp9|af7|af8|tp10|fp1|fp2)"
_EMOTIV_CODE = r"marker ?value ?int"
_UNICORN = r"valid(ation indicator)?|battery level|bat|accelerometer x|acc x"
_TOOLS = {
    "Mind Monitor": _Tool((_MIND_MONITOR,), eeg=_MIND_MONITOR, markers="elements", prefix="RAW."),
    "OpenBCI GUI": _Tool((r"exg channel \d+",), eeg=r"exg channel \d+"),
    "Unicorn": _Tool((_UNICORN, r"eeg ?8"), validity="valid.*", rates_hz=(250,), channels=8),
    "EmotivPRO": _Tool((_EMOTIV_CODE,), markers=f"{_EMOTIV_CODE}|(eeg )?marker ?hardware"),
    "Muse Direct": _Tool(
        ("eeg 4", "timestamps", "acc 1|gyro 1"), eeg="eeg [1-4]", rates_hz=(256, 220)
    ),
    "muselsl": _Tool(tuple(name.lower() for name in MUSE), rates_hz=(256, 220), channels=4),
}
_PLAIN = _Tool((), unit="")


def split_unit(name: str) -> tuple[str, str]:
    """`Cz (mV)` as `Cz` and `mV`."""
    match = re.fullmatch(r"(.*?\S) ?[(\[_ ](\S{1,10}?)[)\]]?", name[:200])
    return (match[1], match[2]) if match and microvolts_per(match[2]) else (name, "")


def find_layout(table: Table, rate_hz: float | None) -> Layout:
    """`rate_hz` is the rate that the file declares, if it does."""
    names, notes = list(table.names), []
    if len(table.columns) == len(names) + 1 and is_sparse(table.columns[-1]):
        names.append("Marker")
        notes.append("The last column has no name, and was read as markers.")
    _check_width(table, names)
    keys = [re.sub(r"[\W_]+", " ", name).strip().lower() for name in names]

    def matching(pattern: str) -> list[int]:
        return [i for i, key in enumerate(keys) if pattern and re.fullmatch(pattern, key)]

    time, counter = _clocks(table, matching(_TIME), matching(_COUNTER), rate_hz)
    kinds = {i: kind_of(name) for i, name in enumerate(names) if name and i not in (time, counter)}
    signals = [i for i in kinds if kinds[i] is Kind.EEG and not table.is_text(i)]
    fitting = (tool for tool in _TOOLS.values() if tool.channels in (None, len(signals)))
    tool = next((tool for tool in fitting if all(map(matching, tool.signs))), _PLAIN)
    markers = (
        matching(tool.markers) if tool.markers else [i for i in kinds if kinds[i] is Kind.STIMULUS]
    )
    if tool is _TOOLS["OpenBCI GUI"]:  # Its version 5 calls the markers "Other".
        markers += [i for i in matching("other") if i - 1 == time]
    if markers and table.widths[0] == len(names) - 1 and np.mean(table.columns[-1] == 0) > 0.2:
        notes.append("The first rows lack the marker column, and were read as having no marker.")
    eeg = {i: re.sub(f"(?i)^{tool.prefix}", "", names[i]) for i in matching(tool.eeg) or signals}
    return Layout(
        eeg,
        eog={i: names[i] for i in kinds if kinds[i] is Kind.EOG},
        markers=tuple(markers),
        time=time,
        counter=counter,
        validity=min(matching(tool.validity), default=None),
        unit=tool.unit,
        usual_rates_hz=tool.rates_hz,
        rows=_sample_rows(
            table, list(eeg), [i for i in kinds if i not in markers], matching("elements")
        ),
        notes=tuple(notes),
    )


def _clocks(
    table: Table, times: list[int], counters: list[int], rate_hz: float | None
) -> tuple[int | None, int | None]:
    """Choose the time and the counter. BciPy's `timestamp` only counts the rows."""
    counting = [i for i in times if counts_rows(table.columns[i])]
    # At 1,000 Hz, or with no rate at all, a lone column that counts may be milliseconds.
    if len(counting) < len(times) or rate_hz not in (None, 1000):
        times, counters = [i for i in times if i not in counting], counters + counting
    return next(iter(times), None), next(iter(counters), None)


def _sample_rows(table: Table, eeg: list[int], others: list[int], remarks: list[int]) -> Integers:
    """Leave out the rows that belong to another sensor, or that only hold a remark."""
    filled = np.isfinite(table.columns[eeg]).sum(axis=1)
    eeg = [column for column, count in zip(eeg, filled, strict=True) if 2 * count >= filled.max()]
    is_empty = np.asarray(np.isnan(table.columns[eeg]).all(axis=0))
    is_foreign = np.zeros_like(is_empty)
    for column in {*others, *remarks} - {*eeg} if is_empty.any() else ():
        is_filled = np.isfinite(table.columns[column])
        is_filled[list(table.words.get(column, {}))] = True
        if column in remarks or not np.any(is_filled & ~is_empty):
            is_foreign |= is_filled & is_empty
    return np.flatnonzero(~is_foreign)


def _check_width(table: Table, names: list[str]) -> None:
    """Rows may leave out the markers and notes at their end, but no EEG."""
    row = int(table.widths.argmax())
    width = int(table.widths[row])
    if width > len(names) or any(kind_of(name) is Kind.EEG for name in names[width:]):
        raise FormatError(
            f"The header names {len(names)} columns, but line {table.lines[row]} has {width}."
        )
