"""Read EDF, EDF+ and BDF files, with or without pauses."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from devices.formats import edf_header
from devices.formats.channels import Channel, Kind, kind_of, microvolts_per
from devices.formats.conversion import Contents
from devices.formats.grid import MAX_GAP_S, Timeline
from devices.formats.recording import FileEvent, FormatError, ReadOptions
from devices.formats.triggers import whole_levels

_TRIGGER_BITS = 0xFFFF  # BioSemi keeps the amplifier's state in the bits above these.


def read(path: Path, options: ReadOptions) -> Contents:
    import edfio

    file = edf_header.mended(path)
    with warnings.catch_warnings(action="ignore"):
        read_file: Any = edfio.read_bdf if file.is_bdf else edfio.read_edf
        edf = read_file(file.data, header_encoding="latin-1")
    contents = contents_of(edf.signals, file.is_bdf)
    rate_hz = contents.rate_hz
    marks, timeline = [a for a in edf.annotations if a.text], None
    samples: Sequence[int | None] = [round(mark.onset * rate_hz) for mark in marks]
    if edf.reserved.endswith("+D") and (starts_s := file.record_starts_s()):
        timeline = _timeline(starts_s, rate_hz, round(edf.data_record_duration * rate_hz))
        samples = timeline.locate(mark.onset for mark in marks)
    events = [
        FileEvent(-1 if s is None else s, m.text) for s, m in zip(samples, marks, strict=True)
    ]
    return replace(contents, events=events, notes=[*file.notes, *contents.notes], timeline=timeline)


def contents_of(signals: Sequence[Any], is_biosemi: bool) -> Contents:
    """Take the signals of an EDF or GDF file at the rate that most of its EEG has."""
    kinds = [_kind(signal) for signal in signals]
    pairs = list(zip(signals, kinds, strict=True))
    rates = Counter(signal.sampling_frequency for signal, kind in pairs if kind is Kind.EEG)
    if not rates:
        raise FormatError("None of its channels is EEG.")
    rate_hz = max(rates, key=lambda rate: (rates[rate], rate))

    channels, skipped, notes = [], [], []
    for signal, kind in pairs:
        if kind is Kind.STIMULUS:
            is_status = is_biosemi and signal.label.lower() == "status"
            levels = signal.digital & _TRIGGER_BITS if is_status else whole_levels(signal.data)
            channels.append(Channel(signal.label, kind, levels))
        elif signal.sampling_frequency == rate_hz or kind is Kind.OTHER:
            values = signal.data.astype(np.float32)
            channels.append(Channel(signal.label, kind, values, signal.physical_dimension))
        else:
            skipped.append(signal.label)
    if skipped:
        notes.append(f"Left out, as their rate is not {rate_hz:g} Hz: {', '.join(skipped)}.")
    return Contents(rate_hz, channels, [], notes)


def _timeline(starts_s: list[float], rate_hz: float, per_record: int) -> Timeline:
    """Each record of an EDF+D file says when it begins. A long pause begins a new segment."""
    lost = np.round(np.diff(starts_s) * rate_hz).astype(np.int64) - per_record
    is_break = (lost < 0) | (lost > MAX_GAP_S * rate_hz)
    firsts = np.append(0, np.cumsum(per_record + np.where(is_break, 0, lost)))
    within = np.arange(per_record)
    times_s = (np.subtract(starts_s, starts_s[0])[:, None] + within / rate_hz).ravel()
    breaks = (np.flatnonzero(is_break) + 1) * per_record
    return Timeline(rate_hz, (firsts[:, None] + within).ravel(), breaks, times_s)


def _kind(signal: Any) -> Kind:
    kind, unit = kind_of(signal.label), signal.physical_dimension
    is_other_quantity = unit.lower() not in ("", "n/a") and microvolts_per(unit) is None
    return Kind.OTHER if kind is Kind.EEG and is_other_quantity else kind
