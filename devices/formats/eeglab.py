"""Read EEGLAB's .set files, with the samples inside or in a .fdt file beside them."""

import math
from pathlib import Path

import numpy as np

from devices.formats.cells import format_code
from devices.formats.channels import Channel, kind_of, numbered
from devices.formats.conversion import Contents
from devices.formats.limits import check_shape, companion
from devices.formats.matlab import load_set
from devices.formats.recording import FileEvent, FormatError, ReadOptions


def read(path: Path, options: ReadOptions) -> Contents:
    eeg = load_set(path)
    if not all(eeg[key] for key in ("nbchan", "pnts", "srate")):
        raise FormatError("It is a MATLAB file, but holds no EEGLAB data set.")
    if (eeg["trials"] or 1) > 1:
        raise FormatError("It is cut into epochs. Use the continuous recording.")
    count, samples = int(eeg["nbchan"]), int(eeg["pnts"])
    check_shape(count, samples)
    if isinstance(eeg["data"], str):
        data_file = companion(path, eeg["data"], ".fdt")
        if data_file.stat().st_size != 4 * count * samples:
            raise FormatError(
                f"{data_file.name} is cut short or is another set's: it does not hold {count} "
                f"channels of {samples:,} samples."
            )
        # A .dat file holds one channel after another, and a .fdt file one sample after another.
        is_by_channel = data_file.suffix.lower() == ".dat"
        data = np.fromfile(data_file, "<f4").reshape(count, -1, order="C" if is_by_channel else "F")
    else:
        data = np.reshape(eeg["data"], (count, samples))

    places = eeg["chanlocs"] or [{}] * count
    if len(places) != count:
        raise FormatError(f"It declares {count} channels, but names {len(places)}.")
    channels = []
    for place, fallback, values in zip(places, numbered(count), data, strict=True):
        name = _text(place.get("labels")) or fallback
        channels.append(Channel(name, kind_of(name, _text(place.get("type"))), values, "uV"))
    marks = [
        FileEvent(round(event["latency"] - 1), _text(event.get("type")))
        for event in eeg["event"]
        if isinstance(event["latency"], float) and math.isfinite(event["latency"])
    ]
    events = [mark for mark in marks if mark.code not in ("", "boundary")]
    breaks = tuple(m.sample for m in marks if m.code == "boundary" and 0 < m.sample < samples)
    return Contents(float(eeg["srate"]), channels, events, breaks=breaks)


def _text(value: str | float | None) -> str:
    return format_code(value) if isinstance(value, float) else value or ""
