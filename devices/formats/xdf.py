"""Read XDF files: one EEG stream, and the markers of all the others on its clock."""

import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from devices.formats.cells import PER_SECOND, format_code, parse_number
from devices.formats.channels import Channel, Kind, code_channels, kind_of, numbered
from devices.formats.conversion import Contents
from devices.formats.grid import MAX_GAP_S, Timeline, build_timeline
from devices.formats.limits import check_shape
from devices.formats.losses import Floats, rough_period_s
from devices.formats.recording import FileEvent, FormatError, MissingOptionError, ReadOptions
from devices.formats.triggers import read_lines

Stream = dict[str, Any]
_STREAM_HEADER, _SAMPLES = 2, 3
_UNFINISHED = "The recorder did not finish the file, so its end may be missing. The rest was read."


def read(path: Path, options: ReadOptions) -> Contents:
    import logging

    import pyxdf

    whole = _whole_chunks(path)
    # pyxdf's own dejittering would smear a lost packet over the whole recording.
    logging.getLogger("pyxdf.pyxdf").setLevel(logging.ERROR)
    with path.open("rb") as file:
        found, _ = pyxdf.load_xdf(io.BytesIO(file.read(whole)), dejitter_timestamps=False)
    eeg = _choose_eeg([s for s in found if not _is_markers(s)], options.stream)
    rate_hz = options.rate_hz or float(_text(eeg["info"], "nominal_srate")) or None
    notes = [_UNFINISHED] if whole < path.stat().st_size else []
    stamps_s = _in_seconds(eeg["time_stamps"], rate_hz, notes)
    timeline = build_timeline(len(stamps_s), rate_hz, stamps_s)
    markers = [s for s in found if _is_markers(s) and len(s["time_stamps"])]
    events = _events(markers, timeline, notes)
    return Contents(timeline.rate_hz, _channels(eeg), events, notes, timeline)


def _in_seconds(stamps: Floats, rate_hz: float | None, notes: list[str]) -> Floats:
    """LSL stamps in seconds, but some programs give it their own milliseconds."""
    step = rough_period_s(stamps) if len(stamps) > 2 else 0
    for unit, per_second in PER_SECOND.items():
        is_unix = 1e9 < np.median(stamps) / per_second < 1e10
        if is_unix or (rate_hz and 0.75 < step * rate_hz / per_second < 1.25):
            notes.append(f"The EEG's time stamps were read as {unit}.")
            return stamps / per_second
    return stamps


def _whole_chunks(path: Path) -> int:
    """Return the length of the file without a last chunk that its recorder did not finish.

    pyxdf allocates whatever a chunk claims to hold, and pads a file that is cut short.
    """
    size = path.stat().st_size
    widths: dict[bytes, int] = {}
    values = 0
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise FormatError("It is not an XDF file.")
        while (start := file.tell()) < size:
            length = _read_length(file)
            end, tag = file.tell() + length, int.from_bytes(file.read(2), "little")
            if length < 2 or end > size:
                _check_unfinished(file, start, size, claimed=length * (tag == _SAMPLES))
                break
            stream = file.read(4)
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
    if not values and start < size:
        raise FormatError("It is cut short or damaged.")
    return start


def _check_unfinished(file: BinaryIO, start: int, size: int, claimed: int) -> None:
    """Refuse the file unless only a little is lost. A crash may leave zeros at its end."""
    file.seek(start)
    if max(len(file.read().rstrip(b"\0")), claimed) > size / 10:
        raise FormatError("It is cut short or damaged.")


def _read_length(file: BinaryIO) -> int:
    width = file.read(1)
    is_valid = width in (b"\x01", b"\x04", b"\x08")
    return int.from_bytes(file.read(width[0]), "little") if is_valid else 0


def _is_markers(stream: Stream) -> bool:
    info = stream["info"]
    content = _text(info, "type").lower()
    is_lone_number = _text(info, "channel_count") == "1" and not float(_text(info, "nominal_srate"))
    return (
        _text(info, "channel_format") == "string"
        or bool(re.search("marker|event|trig|stim", content))
        or (is_lone_number and content != "eeg")
    )


def _is_eeg(stream: Stream) -> bool:
    return _text(stream["info"], "type").upper() in ("EEG", "EXG")


def _choose_eeg(signals: list[Stream], wanted: str | None) -> Stream:
    streams = [stream for stream in signals if len(stream["time_stamps"])]

    def is_meant(stream: Stream) -> bool:
        return _text(stream["info"], "name") == wanted if wanted else _is_eeg(stream)

    if not any(map(is_meant, streams)) and (empty := next(filter(is_meant, signals), None)):
        raise FormatError(f'Its EEG stream "{_text(empty["info"], "name")}" holds no samples.')
    if not streams:
        raise FormatError("It holds no stream with samples of a signal.")
    names = [_text(stream["info"], "name") for stream in streams]
    named = {
        name if names.count(name) == 1 else f"{name} #{stream['info']['stream_id']}": stream
        for name, stream in zip(names, streams, strict=True)
    }
    if wanted in named:
        return named[wanted]
    eeg = list(filter(_is_eeg, streams))
    if wanted is None and len(eeg) == 1:
        return eeg[0]
    problem = f"no stream called {wanted!r}" if wanted else f"{len(eeg)} streams marked as EEG"
    message = f"It has {problem}. Choose one of: {', '.join(named)}."
    raise MissingOptionError(message, "stream", tuple(named))


def _described(stream: Stream) -> list[dict[str, Any] | None]:
    return _child(_child(stream["info"], "desc"), "channels").get("channel") or []


def _channels(stream: Stream) -> list[Channel]:
    data = stream["time_series"].T
    described = _described(stream)
    if described and len(described) != len(data):
        raise FormatError(f"Its stream has {len(data)} channels, but names {len(described)}.")
    channels = []
    for position, fallback in enumerate(numbered(len(data))):
        entry = (described[position] if described else None) or {}
        name = _text(entry, "label") or _text(entry, "name") or fallback
        kind = kind_of(name, _text(entry, "type"))
        channels.append(Channel(name, kind, data[position], _text(entry, "unit")))
    return channels


def _events(streams: list[Stream], timeline: Timeline, notes: list[str]) -> list[FileEvent]:
    if streams and timeline.times_s is None:
        raise MissingOptionError(
            f"Its markers cannot be placed. {' '.join(timeline.notes)}", "rate_hz"
        )
    events, strangers = [], []
    for stream in streams:
        marks, name = _marks(stream, notes), _text(stream["info"], "name")
        samples, unit_notes = timeline.locate_in_any_unit([moment for moment, _ in marks], name)
        notes += unit_notes
        if marks and all(s is None for s in samples) and _is_far(stream["time_stamps"], timeline):
            strangers.append(name)
            continue
        for sample, (_, code) in zip(samples, marks, strict=True):
            events.append(FileEvent(-1 if sample is None else sample, code))
    if not strangers:
        return events
    problem = (
        f"The clocks differ: the markers of {', '.join(strangers)} lie far outside the EEG, "
        "and the file holds no offset that aligns them."
    )
    if not events:
        raise FormatError(problem)
    notes.append(problem)
    return events


def _is_far(stamps_s: np.ndarray, timeline: Timeline) -> bool:
    assert timeline.times_s is not None
    early, late = timeline.times_s.min() - stamps_s.max(), stamps_s.min() - timeline.times_s.max()
    return bool(max(early, late) > MAX_GAP_S)


def _marks(stream: Stream, notes: list[str]) -> list[tuple[float, str]]:
    stamps_s, series = stream["time_stamps"], stream["time_series"]
    columns = [*zip(*series, strict=True)] if isinstance(series, list) else [*series.T]
    labels = [_text(entry or {}, "label") for entry in _described(stream)]
    if len(labels) != len(columns) or not all(labels):
        labels = [f"Line {number + 1}" for number in range(len(columns))]
    chosen = code_channels(labels)
    chosen = [i for i in chosen if not _is_clock(columns[i])] or chosen
    if isinstance(series, list):
        codes = [" ".join(sample[i] for i in chosen).strip() for sample in series]
    elif float(_text(stream["info"], "nominal_srate")) and _mostly_rests(series[:, chosen]):
        lines = [Channel(labels[i], Kind.STIMULUS, series[:, i]) for i in chosen]
        fired, line_notes = read_lines(lines, has_events=False)
        notes += line_notes
        return sorted((stamps_s[pulse.sample], pulse.code) for own in fired for pulse in own)
    else:
        best = min(chosen, key=lambda i: _unlike_codes(labels[i], series[:, i]))
        codes = [format_code(value) for value in series[:, best]]
    return [(moment, code) for moment, code in zip(stamps_s, codes, strict=True) if code]


def _unlike_codes(label: str, values: Floats) -> tuple[bool, ...]:
    """Rank a marker stream's channels. Codes vary, are whole numbers, and fall as well as rise."""
    is_constant, is_named = len(set(values)) < 2, kind_of(label) is Kind.STIMULUS
    return is_constant, not is_named, bool(np.any(values % 1)), bool(all(values[1:] >= values[:-1]))


def _is_clock(column: Sequence[Any]) -> bool:
    """Whether a marker stream's channel only ever rises, as a time or a trial's number does."""
    numbers = [parse_number(cell) if isinstance(cell, str) else cell for cell in column]
    if None in numbers:
        return False
    values = np.array(numbers, dtype=np.float64)
    return bool(values.min() > 1e9 or (len(values) > 4 and np.all(np.diff(values) > 0)))


def _mostly_rests(series: Floats) -> bool:
    """Tell a sampled trigger line from a list of markers that merely declares a rate."""
    rests_at_zero = np.mean(series[:, 0] == 0) >= 0.5
    return bool(
        rests_at_zero or (len(series) > 1000 and np.mean(np.diff(series, axis=0) == 0) > 0.9)
    )


def _child(element: dict[str, Any], name: str) -> dict[str, Any]:
    first = (element.get(name) or [None])[0]
    return first if isinstance(first, dict) else {}


def _text(element: dict[str, Any], name: str) -> str:
    return str((element.get(name) or [""])[0] or "").strip()
