"""Read GDF files, versions 1 and 2, with MNE."""

import struct
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from devices.formats.channels import Kind
from devices.formats.conversion import Contents
from devices.formats.fif import contents_of
from devices.formats.limits import check_shape
from devices.formats.recording import FormatError, ReadOptions

_FIXED = 256
_BYTES_OF_TYPE = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_MOST_VOLTS = 0.1


def read(path: Path, options: ReadOptions) -> Contents:
    import mne

    with TemporaryDirectory(prefix="cbci-") as folder:
        plain = Path(folder) / "plain.gdf"
        plain.write_bytes(_checked(path.read_bytes()))
        contents = contents_of(mne.io.read_raw_gdf(plain, verbose="error"))
    # MNE gives volts where it knows the unit, and otherwise the stored numbers.
    spreads = [np.nanstd(channel.values) for channel in contents.of_kind(Kind.EEG)]
    if spreads and np.median(spreads) > _MOST_VOLTS:
        return replace(contents, channels=[replace(c, unit="") for c in contents.channels])
    return contents


def _checked(data: bytes) -> bytes:
    """Return the file without the optional third part of its header, which MNE refuses."""
    if len(data) < _FIXED or not data.startswith((b"GDF 1.", b"GDF 2.")):
        raise FormatError("It is not a GDF file.")
    is_old = float(data[4:8]) < 1.9
    header = struct.unpack_from("<q" if is_old else "<H", data, 184)[0] * (1 if is_old else _FIXED)
    records, signals = struct.unpack_from("<q8xH", data, 236)
    check_shape(signals, 0)
    numbers = np.frombuffer(data, "<i4", 2 * signals, _FIXED + 216 * signals).tolist()
    lengths, types = numbers[:signals], numbers[signals:]
    if unknown := set(types) - _BYTES_OF_TYPE.keys():
        raise FormatError(f"Its samples are of GDF type {min(unknown)}. Save them as float32.")
    size = sum(n * _BYTES_OF_TYPE[kind] for n, kind in zip(lengths, types, strict=True))
    if records < 1 or header + records * size > len(data):
        raise FormatError("It is cut short: it holds fewer samples than its header declares.")
    check_shape(signals, records * max(lengths))
    length = data[184:186] if is_old else struct.pack("<H", signals + 1)
    rest = data[header:]
    # MNE expects a table of events in version 1, so an empty one is added.
    no_events = b"\0" if is_old and len(rest) == records * size else b""
    return data[:184] + length + data[186 : _FIXED * (signals + 1)] + rest + no_events
