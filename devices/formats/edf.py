"""Read EDF, EDF+ and BDF files."""

import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from devices.formats.channels import Channel, Kind, kind_of, microvolts_per
from devices.formats.conversion import Contents
from devices.formats.events import pulses
from devices.formats.limits import check_shape
from devices.formats.recording import FileEvent, FormatError, ReadOptions

_TRIGGER_BITS = 0xFFFF  # BioSemi keeps the amplifier's state in the bits above these.


def read(path: Path, options: ReadOptions) -> Contents:
    import edfio

    is_bdf = _check_header(path)
    with warnings.catch_warnings(action="ignore"):
        read_file: Any = edfio.read_bdf if is_bdf else edfio.read_edf
        edf = read_file(path, header_encoding="latin-1")
    if edf.reserved.endswith("+D") and not edf.is_continuous:
        raise FormatError("It is discontinuous (EDF+D). Export each part as a file of its own.")
    kinds = [_kind(signal) for signal in edf.signals]
    pairs = list(zip(edf.signals, kinds, strict=True))
    rates = Counter(signal.sampling_frequency for signal, kind in pairs if kind is Kind.EEG)
    if not rates:
        raise FormatError("None of its channels is EEG.")
    rate_hz = max(rates, key=lambda rate: (rates[rate], rate))

    events = [FileEvent(round(a.onset * rate_hz), a.text) for a in edf.annotations if a.text]
    channels, skipped = [], []
    for signal, kind in pairs:
        if kind is Kind.STIMULUS:
            is_status = is_bdf and signal.label.lower() == "status"
            levels = signal.digital & _TRIGGER_BITS if is_status else np.round(signal.data)
            ratio = rate_hz / signal.sampling_frequency
            events += [FileEvent(round(p.sample * ratio), p.code) for p in pulses(levels)]
        elif signal.sampling_frequency == rate_hz:
            values = signal.data.astype(np.float32)
            channels.append(Channel(signal.label, kind, values, signal.physical_dimension))
        elif kind is not Kind.OTHER:
            skipped.append(signal.label)
    notes = [f"Left out, as their rate is not {rate_hz:g} Hz: {', '.join(skipped)}."]
    return Contents(rate_hz, channels, events, notes if skipped else [])


def _check_header(path: Path) -> bool:
    """Refuse a file that is no EDF, is cut short or is too large. True if it is BDF."""
    with path.open("rb") as file:
        fixed = file.read(256)
        is_bdf = fixed.startswith(b"\xffBIOSEMI")
        if len(fixed) < 256 or not (is_bdf or fixed.startswith(b"0")):
            raise FormatError("It is not an EDF or BDF file.")
        records, signals = int(fixed[236:244]), int(fixed[252:256])
        file.seek(256 + 216 * signals)
        per_record = sum(int(file.read(8) or 0) for _ in range(signals))
    values = (path.stat().st_size - 256 * (signals + 1)) // (3 if is_bdf else 2)
    # A recorder that was stopped abruptly leaves -1 as the number of records.
    if per_record < 1 or values < max(records, 1) * per_record:
        raise FormatError("It is cut short: it holds fewer samples than its header declares.")
    check_shape(signals, values // signals)
    return is_bdf


def _kind(signal: Any) -> Kind:
    kind, unit = kind_of(signal.label), signal.physical_dimension
    is_other_quantity = unit.lower() not in ("", "n/a") and microvolts_per(unit) is None
    return Kind.OTHER if kind is Kind.EEG and is_other_quantity else kind
