"""Read GDF files, versions 1 and 2.

MNE's reader is not used, because it cannot read what BioSig writes today. It takes a wrong rate
from version 2.21 on, and knows neither the names of events nor samples of 24 bits.
"""

import struct
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.formats.conversion import Contents
from devices.formats.edf import contents_of
from devices.formats.limits import check_shape
from devices.formats.recording import FileEvent, FormatError, ReadOptions

_FIXED = 256
_INT24 = 279
_TYPES = dict(enumerate(("i1", "u1", "<i2", "<u2", "<i4", "<u4", "<i8", "<u8"), 1))
_TYPES |= {16: "<f4", 17: "<f8", _INT24: "3u1"}
_UNITS = {512: "", 4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_NEW_SEGMENT, _SPARSE_SAMPLE = 0x7FFE, 0x7FFF


@dataclass(frozen=True)
class _Signal:
    """The fields are named as those of an EDF file's signal."""

    label: str
    physical_dimension: str
    sampling_frequency: float
    digital: NDArray[Any]
    ranges: NDArray[np.float64]

    @property
    def data(self) -> NDArray[np.float64]:
        low, high, digital_low, digital_high = self.ranges
        gain = (high - low) / (digital_high - digital_low) if digital_high != digital_low else 1
        return np.asarray(self.digital.astype(np.float64) * gain + (low - digital_low * gain))


def read(path: Path, options: ReadOptions) -> Contents:
    data = path.read_bytes()
    if len(data) < _FIXED or not data.startswith((b"GDF 1.", b"GDF 2.")):
        raise FormatError("It is not a GDF file.")
    version = float(data[4:8])
    is_old = version < 1.9
    header = struct.unpack_from("<q" if is_old else "<H", data, 184)[0] * (1 if is_old else _FIXED)
    records, numerator, denominator, count = struct.unpack_from("<qIIH", data, 236)
    record_s = numerator / denominator if version < 2.21 else struct.unpack("<d", data[244:252])[0]
    check_shape(count, 0)

    def field(at: int, kind: str) -> list[Any]:
        """Each field comes once for every signal. `at` counts the bytes for each before it."""
        return list(np.frombuffer(data, kind, count, _FIXED + at * count).tolist())

    lengths, types = field(216, "<u4"), field(220, "<u4")
    if unknown := set(types) - _TYPES.keys():
        raise FormatError(f"Its samples are of GDF type {min(unknown)}. Save them as float32.")
    record = np.dtype([("", _TYPES[kind], (n,)) for n, kind in zip(lengths, types, strict=True)])
    if records < 1 or (end := header + records * record.itemsize) > len(data):
        raise FormatError("It is cut short: it holds fewer samples than its header declares.")
    check_shape(count, records * max(lengths))
    stored = np.frombuffer(data, record, records, header)
    limit = "<i8" if is_old else "<f8"
    ranges = np.array([field(104, "<f8"), field(112, "<f8"), field(120, limit), field(128, limit)])
    units = [_text(unit) for unit in field(96, "S8" if is_old else "S6")]
    units = [unit if unit.strip("?-") else "" for unit in units]  # These signs mean no unit.
    if not is_old:
        units = [_UNITS.get(*pair) for pair in zip(field(102, "<u2"), units, strict=True)]
    signals = [
        _Signal(_text(label), units[i], _rate_hz(n, record_s), _flat(stored[f"f{i}"]), ranges[:, i])
        for i, (label, n) in enumerate(zip(field(0, "S16"), lengths, strict=True))
        if n
    ]
    contents = contents_of(signals, is_biosemi=_INT24 in types)
    marks = _marks(data[end:], version, contents.rate_hz)
    names = _event_names(data[_FIXED * (count + 1) : header])
    events = [FileEvent(s, names.get(code, str(code))) for s, code in marks if code != _NEW_SEGMENT]
    length = round(records * record_s * contents.rate_hz)
    breaks = tuple(sorted({s for s, code in marks if code == _NEW_SEGMENT and 0 < s < length}))
    return replace(contents, events=events, breaks=breaks)


def _rate_hz(samples: int, record_s: float) -> float:
    return round(samples / record_s, 6)


def _flat(stored: NDArray[Any]) -> NDArray[Any]:
    if stored.ndim == 3:  # Three bytes for each sample, of which the last has the sign.
        stored = np.pad(stored, ((0, 0), (0, 0), (1, 0))).view("<i4") >> 8
    return stored.ravel()


def _marks(table: bytes, version: float, rate_hz: float) -> list[tuple[int, int]]:
    """Return each event's sample and number. The table counts from 1, at a rate of its own."""
    if len(table) < 8:
        return []
    first = int.from_bytes(table[1:4], "little")
    (second,) = struct.unpack_from("<I" if version < 1.94 else "<f", table, 4)
    table_hz, count = (first, second) if version < 1.94 else (second, first)
    if len(table) < 8 + 6 * count:
        raise FormatError("It is cut short: it holds fewer events than it declares.")
    # Older versions round the table's rate to a whole number.
    ratio = rate_hz / table_hz if table_hz > 0 and abs(table_hz - rate_hz) >= 1 else 1
    positions = np.frombuffer(table, "<u4", count, 8).tolist()
    codes = np.frombuffer(table, "<u2", count, 8 + 4 * count).tolist()
    pairs = zip(positions, codes, strict=True)
    return [(round((at - 1) * ratio), code) for at, code in pairs if code != _SPARSE_SAMPLE]


def _event_names(tags: bytes) -> dict[int, str]:
    """The header may end with tagged fields. Tag 1 names the events that are numbered from 1."""
    at = 0
    while at < len(tags) and tags[at]:
        end = at + 4 + int.from_bytes(tags[at + 1 : at + 4], "little")
        if tags[at] == 1:
            names = tags[at + 4 : end].removeprefix(b"\0").split(b"\0")
            return {code: _text(name) for code, name in enumerate(names[:255], 1) if name}
        at = end
    return {}


def _text(stored: bytes) -> str:
    stored = stored.partition(b"\0")[0].strip()
    try:
        return stored.decode()
    except UnicodeDecodeError:
        return stored.decode("latin-1")
