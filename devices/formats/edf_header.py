"""Checks the header of an EDF or BDF file, and mends what recorders often get wrong in it."""

import re
from dataclasses import dataclass
from pathlib import Path

from devices.formats.limits import check_shape
from devices.formats.recording import FormatError

_FIXED = 256
# After the fixed part, each field comes once for every signal. These are bytes for each signal.
_LABELS, _RANGES, _LENGTHS = (0, 16), (104, 136), (216, 224)
_RECORDS, _DURATION, _SIGNALS = slice(236, 244), slice(244, 252), slice(252, 256)


@dataclass(frozen=True)
class MendedFile:
    """`labels` and `record_bytes` have one entry for each signal."""

    data: bytearray
    is_bdf: bool
    labels: list[bytes]
    record_bytes: list[int]
    notes: tuple[str, ...]

    def record_starts_s(self) -> list[float]:
        """Return each record's time, which begins its annotations, or nothing without those."""
        at = next((i for i, name in enumerate(self.labels) if name.endswith(b"Annotations")), None)
        if at is None:
            return []
        first, step = _FIXED * (len(self.labels) + 1), sum(self.record_bytes)
        starts = range(first, len(self.data) - step + 1, step)
        offset = sum(self.record_bytes[:at])
        texts = (self.data[s + offset : s + offset + self.record_bytes[at]] for s in starts)
        return [float(re.split(b"[\x14\x15]", text, maxsplit=1)[0]) for text in texts]


def mended(path: Path) -> MendedFile:
    """Refuse a file that is no EDF, is cut short or is too large."""
    data = bytearray(path.read_bytes())
    is_bdf = data.startswith(b"\xffBIOSEMI")
    if len(data) < _FIXED or not (is_bdf or data.startswith(b"0")):
        raise FormatError("It is not an EDF or BDF file.")
    signals = int(data[_SIGNALS].replace(b"\0", b" "))
    check_shape(signals, 0)
    header = _FIXED * (signals + 1)
    data[:header] = data[:header].replace(b"\0", b" ")

    def span(field: tuple[int, int]) -> slice:
        return slice(_FIXED + field[0] * signals, _FIXED + field[1] * signals)

    def each(field: tuple[int, int]) -> list[bytes]:
        whole, size = bytes(data[span(field)]), field[1] - field[0]
        return [whole[at : at + size].strip() for at in range(0, len(whole), size)]

    for numbers in (span(_RANGES), _DURATION):
        data[numbers] = data[numbers].replace(b",", b".")
    record_bytes = [int(length or 0) * (3 if is_bdf else 2) for length in each(_LENGTHS)]
    declared = int(data[_RECORDS].strip() or -1)
    records, rest = divmod(len(data) - header, max(1, sum(record_bytes)))
    end = header + declared * sum(record_bytes)
    if 0 < declared < records and not data[end:].strip(b"\0"):
        records = declared  # The recorder had reserved more space than it used.
        del data[end:]
    # A recorder that was stopped abruptly leaves -1 as the number of records, or a wrong one.
    # A copy that was cut short ends inside a record.
    if sum(record_bytes) < 1 or records < 1 or (rest and records < declared):
        raise FormatError("It is cut short: it holds fewer samples than its header declares.")
    check_shape(signals, records * sum(record_bytes) // (3 if is_bdf else 2) // signals)
    data[_RECORDS] = b"%-8d" % records
    note = f"Its header declares {declared:,} records, but it holds {records:,}. Those were read."
    notes = (note,) if 0 < declared != records else ()
    return MendedFile(data, is_bdf, each(_LABELS), record_bytes, notes)
