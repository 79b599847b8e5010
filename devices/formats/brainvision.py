"""Read BrainVision's header, marker and data files, opening nothing outside their folder."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.formats.channels import Channel, Kind, kind_of, microvolts_per
from devices.formats.conversion import Contents
from devices.formats.limits import MAX_TEXT_BYTES, check_file, check_shape, companion
from devices.formats.recording import FileEvent, FormatError, ReadOptions
from participants.spreadsheets import decode

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


def read(path: Path, options: ReadOptions) -> Contents:
    header = _entries(path)
    for key in ("NumberOfChannels", "SamplingInterval"):
        if key.lower() not in header:
            raise FormatError(f"It is not a complete BrainVision header: {key} is missing.")
    if header.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise FormatError("It holds spectra, not a continuous recording.")
    count = int(header["numberofchannels"])
    described = [_fields(value) for key, value in header.items() if re.fullmatch(r"ch\d+", key)]
    if len(described) != count:
        raise FormatError(f"The header declares {count} channels, but names {len(described)}.")

    data = _read_data(companion(path, header.get("datafile", ""), ".eeg"), header, count)
    channels = []
    for (name, _, resolution, unit, *_), values in zip(described, data, strict=True):
        unit, kind = unit or "uV", kind_of(name)
        if kind is Kind.EEG and microvolts_per(unit) is None:
            kind = Kind.OTHER
        channels.append(Channel(name, kind, values * np.float32(resolution or 1), unit))

    events, breaks = [], []
    if marker_file := header.get("markerfile"):
        for key, value in _entries(companion(path, marker_file, ".vmrk")).items():
            if re.fullmatch(r"mk\d+", key):
                marker_type, code, position, *_ = _fields(value)
                if marker_type != "New Segment":
                    events.append(FileEvent(int(position) - 1, code or marker_type))
                elif int(position) > 1:
                    breaks.append(int(position) - 1)
    return Contents(1e6 / float(header["samplinginterval"]), channels, events, breaks=tuple(breaks))


def _entries(path: Path) -> dict[str, str]:
    """Every `key=value` line. The first wins, as [Coordinates] repeats the channels' keys."""
    text = decode(check_file(path, MAX_TEXT_BYTES).read_bytes()).partition("[Comment]")[0]
    entries: dict[str, str] = {}
    for key, value in re.findall(r"^(\w+) *=(.*)", text, re.MULTILINE):
        entries.setdefault(key.lower(), value.strip())
    return entries


def _fields(value: str) -> list[str]:
    return [field.replace(r"\1", ",") for field in value.split(",")] + [""] * 3


def _read_data(path: Path, header: dict[str, str], count: int) -> NDArray[Any]:
    """The stored numbers, with shape (channels, samples)."""
    is_vectorized = header.get("dataorientation", "").upper() == "VECTORIZED"
    if header.get("dataformat", "").upper() == "ASCII":
        text = decode(check_file(path, MAX_TEXT_BYTES).read_bytes()).replace(",", ".")
        lines = text.strip().split("\n")[int(header.get("skiplines", 0)) :]
        skip = int(header.get("skipcolumns", 0))
        values = np.concatenate([np.array(line.split()[skip:], np.float32) for line in lines])
    else:
        if (name := header.get("binaryformat", "INT_16").upper()) not in _TYPES:
            raise FormatError(f"Its binary format {name!r} is not one of {', '.join(_TYPES)}.")
        order = ">" if header.get("usebigendianorder", "").upper() == "YES" else "<"
        dtype = np.dtype(order + _TYPES[name])
        samples, rest = divmod(path.stat().st_size, count * dtype.itemsize)
        check_shape(count, samples)
        if rest or samples < int(header.get("datapoints", 0)):
            raise FormatError(f"{path.name} is cut short, or does not hold {count} channels.")
        values = np.fromfile(path, dtype)
    return values.reshape(count, -1) if is_vectorized else values.reshape(-1, count).T
