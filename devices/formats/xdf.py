"""Read XDF files: one EEG stream, and the markers of all the others on its clock."""

import re
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from devices.formats.cells import format_code
from devices.formats.channels import Channel, kind_of, numbered
from devices.formats.conversion import Contents
from devices.formats.events import pulses
from devices.formats.grid import MAX_GAP_S, Timeline, build_timeline
from devices.formats.limits import check_shape
from devices.formats.recording import FileEvent, FormatError, MissingOptionError, ReadOptions

Stream = dict[str, Any]
_STREAM_HEADER, _SAMPLES = 2, 3


def read(path: Path, options: ReadOptions) -> Contents:
    import logging

    import pyxdf

    _check_chunks(path)
    # pyxdf's own dejittering would smear a lost packet over the whole recording.
    logging.getLogger("pyxdf.pyxdf").setLevel(logging.ERROR)
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    streams = [stream for stream in streams if len(stream["time_stamps"])]
    eeg = _choose_eeg([s for s in streams if not _is_markers(s)], options.stream)
    rate_hz = options.rate_hz or float(_text(eeg["info"], "nominal_srate")) or None
    timeline = build_timeline(len(eeg["time_stamps"]), rate_hz, eeg["time_stamps"])
    events, notes = _events([s for s in streams if _is_markers(s)], timeline)
    return Contents(timeline.rate_hz, _channels(eeg), events, notes, timeline)


def _check_chunks(path: Path) -> None:
    """pyxdf allocates whatever a chunk claims to hold, and pads a file that is cut short."""
    size = path.stat().st_size
    widths: dict[bytes, int] = {}
    values = 0
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise FormatError("It is not an XDF file.")
        while file.tell() < size:
            length = _read_length(file)
            if length < 2 or (end := file.tell() + length) > size:
                raise FormatError("It is cut short or damaged.")
            tag, stream = int.from_bytes(file.read(2), "little"), file.read(4)
            if tag == _STREAM_HEADER:
                width = re.search(rb"<channel_count>\s*(\d+)", file.read(max(0, length - 6)))
                widths[stream] = int(width[1]) if width else 1
                check_shape(widths[stream], 0)
            elif tag == _SAMPLES:
                claimed = _read_length(file) * max(1, widths.get(stream, 1))
                if claimed > length:
                    raise FormatError("It is damaged: a chunk claims more samples than it holds.")
                values += claimed
            file.seek(end)
    check_shape(1, values)


def _read_length(file: BinaryIO) -> int:
    width = file.read(1)
    if width not in (b"\x01", b"\x04", b"\x08"):
        raise FormatError("It is cut short or damaged.")
    return int.from_bytes(file.read(width[0]), "little")


def _is_markers(stream: Stream) -> bool:
    info = stream["info"]
    content = _text(info, "type").lower()
    is_lone_number = _text(info, "channel_count") == "1" and not float(_text(info, "nominal_srate"))
    return (
        _text(info, "channel_format") == "string"
        or bool(re.search("marker|event|trig|stim", content))
        or (is_lone_number and content != "eeg")
    )


def _choose_eeg(streams: list[Stream], wanted: str | None) -> Stream:
    if not streams:
        raise FormatError("It holds no stream with samples of a signal.")
    names = [_text(stream["info"], "name") for stream in streams]
    named = {
        name if names.count(name) == 1 else f"{name} #{stream['info']['stream_id']}": stream
        for name, stream in zip(names, streams, strict=True)
    }
    if wanted in named:
        return named[wanted]
    eeg = [stream for stream in streams if _text(stream["info"], "type").upper() in ("EEG", "EXG")]
    if wanted is None and len(eeg) == 1:
        return eeg[0]
    problem = f"no stream called {wanted!r}" if wanted else f"{len(eeg)} streams marked as EEG"
    message = f"It has {problem}. Choose one of: {', '.join(named)}."
    raise MissingOptionError(message, "stream", tuple(named))


def _channels(stream: Stream) -> list[Channel]:
    data = stream["time_series"].T
    described = _child(_child(stream["info"], "desc"), "channels").get("channel") or []
    if described and len(described) != len(data):
        raise FormatError(f"Its stream has {len(data)} channels, but names {len(described)}.")
    channels = []
    for position, fallback in enumerate(numbered(len(data))):
        entry = (described[position] if described else None) or {}
        name = _text(entry, "label") or _text(entry, "name") or fallback
        kind = kind_of(name, _text(entry, "type"))
        channels.append(Channel(name, kind, data[position], _text(entry, "unit")))
    return channels


def _events(streams: list[Stream], timeline: Timeline) -> tuple[list[FileEvent], list[str]]:
    if streams and timeline.times_s is None:
        raise MissingOptionError(
            f"Its markers cannot be placed. {' '.join(timeline.notes)}", "rate_hz"
        )
    events, strangers = [], []
    for stream in streams:
        marks = _marks(stream)
        samples = timeline.locate(moment for moment, _ in marks)
        if marks and all(s is None for s in samples) and _is_far(stream["time_stamps"], timeline):
            strangers.append(_text(stream["info"], "name"))
            continue
        for sample, (_, code) in zip(samples, marks, strict=True):
            events.append(FileEvent(-1 if sample is None else sample, code))
    if not strangers:
        return events, []
    problem = (
        f"The clocks differ: the markers of {', '.join(strangers)} lie far outside the EEG, "
        "and the file holds no offset that aligns them."
    )
    if not events:
        raise FormatError(problem)
    return events, [problem]


def _is_far(stamps_s: np.ndarray, timeline: Timeline) -> bool:
    assert timeline.times_s is not None
    early, late = timeline.times_s.min() - stamps_s.max(), stamps_s.min() - timeline.times_s.max()
    return bool(max(early, late) > MAX_GAP_S)


def _marks(stream: Stream) -> list[tuple[float, str]]:
    stamps_s, series = stream["time_stamps"], stream["time_series"]
    if isinstance(series, list):
        codes = [" ".join(sample).strip() for sample in series]
    elif float(_text(stream["info"], "nominal_srate")) and np.mean(series[:, 0] == 0) >= 0.5:
        return [(stamps_s[pulse.sample], pulse.code) for pulse in pulses(series[:, 0])]
    else:
        codes = [format_code(value) for value in series[:, 0]]
    return [(moment, code) for moment, code in zip(stamps_s, codes, strict=True) if code]


def _child(element: dict[str, Any], name: str) -> dict[str, Any]:
    first = (element.get(name) or [None])[0]
    return first if isinstance(first, dict) else {}


def _text(element: dict[str, Any], name: str) -> str:
    return str((element.get(name) or [""])[0] or "").strip()
