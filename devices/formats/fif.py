"""Read MNE's FIF files, whole or split."""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from devices.formats.channels import Channel, Kind, kind_of
from devices.formats.conversion import Contents
from devices.formats.limits import check_file, check_shape, inside
from devices.formats.recording import FileEvent, FormatError, ReadOptions
from devices.formats.triggers import whole_levels

_KINDS = {"eog": Kind.EOG, "stim": Kind.STIMULUS}
_BLOCK_START, _BLOCK_END = 104, 105
_SUMS_OF_LINES = {"STI 014", "STI101"}


def read(path: Path, options: ReadOptions) -> Contents:
    raw = _open(path)
    check_shape(len(raw.ch_names), raw.n_times)
    sums = _SUMS_OF_LINES.intersection(raw.ch_names)
    channels = []
    for name, declared, values in zip(
        raw.ch_names, raw.get_channel_types(), raw.get_data(verbose="error"), strict=True
    ):
        kind = kind_of(name) if declared == "eeg" else _KINDS.get(declared, Kind.OTHER)
        if kind is Kind.STIMULUS:
            values = whole_levels(values)
            kind = Kind.OTHER if sums and name not in sums else kind
        channels.append(Channel(name, kind, values, "V"))

    rate_hz = float(raw.info["sfreq"])
    events, breaks = [], []
    for note in raw.annotations:
        sample = round((note["onset"] - raw.first_time) * rate_hz)
        if note["description"] == "EDGE boundary":
            breaks.append(sample)
        elif note["description"] == "BAD_ACQ_SKIP":
            for channel in channels:
                channel.values[sample : sample + round(note["duration"] * rate_hz)] = np.nan
        elif note["description"] not in ("", "BAD boundary"):
            events.append(FileEvent(sample, str(note["description"])))
    bad = ", ".join(raw.info["bads"])
    notes = [f"The file marks these channels as bad: {bad}."] if bad else []
    return Contents(rate_hz, channels, events, notes, breaks=tuple(breaks))


def _open(path: Path) -> Any:
    import mne

    _check_tags(path)
    parts = {path.resolve()}

    class ConfinedRaw(mne.io.Raw):  # type: ignore[misc]
        """MNE follows a split file's link to its next part wherever it leads."""

        def _read_raw_file(self, *args: Any, **kwargs: Any) -> Any:
            part, following, buffer_s = super()._read_raw_file(*args, **kwargs)
            if following is not None:
                following = check_file(inside(path.parent, following)).resolve()
                if following in parts:
                    raise FormatError("Its parts link to each other in a circle.")
                parts.add(following)
                _check_tags(following)
            return part, following, buffer_s

    return ConfinedRaw(path, verbose="error")


def _check_tags(path: Path) -> None:
    """MNE reads what it can of a file cut short, and follows a circle of tags for ever."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if file.read(4) != b"\0\0\0d":
            raise FormatError("It is not a FIF file.")
        position, depth, linked = 0, 0, set()
        while 0 <= position <= size - 16:
            file.seek(position)
            kind, _, length, following = struct.unpack(">iiIi", file.read(16))
            depth += (kind == _BLOCK_START) - (kind == _BLOCK_END)
            end = position + 16 + length
            if end > size or following in linked:
                break
            if following > 0:
                linked.add(following)
            position = following or end
        else:
            if position == -1 or (position == size and depth == 0):
                return
    raise FormatError("It is cut short or damaged.")
