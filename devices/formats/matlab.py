"""Load the fields of an EEGLAB data set from its MATLAB file.

One wrong byte can crash SciPy's MATLAB parser, and a worker with it. So the parser runs in a child
process, which answers with a line of JSON followed by the samples, if the file holds them.
"""

import json
import struct
import subprocess
import sys
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from devices.formats import matlab_hdf5
from devices.formats.limits import MAX_FILE_BYTES, MIB
from devices.formats.recording import FormatError

_COMPRESSED = 15
_TIMEOUT_S = 120
_FIELDS = ("data", "nbchan", "pnts", "srate", "trials")
_LISTS = {"chanlocs": ("labels", "type"), "event": ("type", "latency")}


def load_set(path: Path) -> dict[str, Any]:
    """Fields are numbers, text or None, but `data` is a file's name or a flat array."""
    _check_container(path)
    command = [sys.executable, "-P", "-m", __name__, str(path)]
    try:
        child = subprocess.run(command, capture_output=True, check=True, timeout=_TIMEOUT_S)
    except subprocess.SubprocessError as error:
        raise FormatError("It is damaged: its MATLAB variables cannot be read.") from error
    end = child.stdout.index(b"\n") + 1
    fields: dict[str, Any] = json.loads(child.stdout[:end])
    if not isinstance(fields["data"], str):
        fields["data"] = np.frombuffer(child.stdout, np.float32, offset=end)
    return fields


def _check_container(path: Path) -> None:
    """SciPy unpacks a MATLAB file in memory, so learn its unpacked size first."""
    with path.open("rb") as file:
        header = file.read(128)
        if header.startswith(b"MATLAB 7.3"):
            return  # Its reader checks the size of each variable.
        if header[126:] not in (b"IM", b"MI"):
            raise FormatError("It is not an EEGLAB file.")
        order = "<" if header[126:] == b"IM" else ">"
        unpacked = 0
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            if (end := file.tell() + size) > path.stat().st_size:
                raise FormatError("It is cut short.")
            stream = zlib.decompressobj()
            while kind == _COMPRESSED and file.tell() < end:
                unpacked += len(stream.decompress(file.read(min(2**16, end - file.tell()))))
                if unpacked > MAX_FILE_BYTES:
                    raise FormatError(f"It unpacks to over {MAX_FILE_BYTES // MIB:,} MiB.")
            file.seek(end)


def _answer(path: str) -> None:
    from scipy.io import loadmat

    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (4 * MAX_FILE_BYTES, 4 * MAX_FILE_BYTES))
    with Path(path).open("rb") as file:
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
    if is_hdf5:
        variables = matlab_hdf5.load(path, _FIELDS, _LISTS)
    else:
        variables = loadmat(path, simplify_cells=True, appendmat=False)
    eeg = variables.get("EEG", variables)
    fields: dict[str, Any] = {name: _plain(eeg.get(name)) for name in _FIELDS}
    for name, keys in _LISTS.items():
        records = eeg.get(name, [])
        # SciPy gives a struct array of one element as the element itself.
        records = [records] if isinstance(records, dict) else records
        fields[name] = [{key: _plain(record.get(key)) for key in keys} for record in records]
    sys.stdout.buffer.write(json.dumps(fields).encode() + b"\n")
    if isinstance(eeg.get("data"), np.ndarray):
        sys.stdout.buffer.write(eeg["data"].astype(np.float32).tobytes())


def _plain(value: Any) -> str | float | None:
    if isinstance(value, str):
        return value.strip()
    return float(value) if isinstance(value, int | float | np.number) else None


if __name__ == "__main__":
    _answer(sys.argv[1])
