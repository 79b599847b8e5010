"""Turn what any reader found into a recording: microvolts on a regular grid, with its events."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from devices.formats.channels import UNITS, Channel, Kind, eye_name, impostors, microvolts_per
from devices.formats.events import read_events, spelled_alike
from devices.formats.grid import Timeline
from devices.formats.health import MIN_SPREAD_UV, spread_uv
from devices.formats.limits import check_rate, check_shape
from devices.formats.recording import (
    FileEvent,
    FileRecording,
    FormatError,
    MissingOptionError,
    ReadOptions,
)
from devices.formats.triggers import read_lines

NO_MARKERS = "It holds no markers. An events file can supply them."
_MOST_NAMED = 24


@dataclass(frozen=True)
class Contents:
    """A file as its reader found it. Without a `timeline`, row i is sample i."""

    rate_hz: float
    channels: list[Channel]
    events: list[FileEvent]
    notes: list[str] = field(default_factory=list)
    timeline: Timeline | None = None
    breaks: tuple[int, ...] = ()
    left_out: Sequence[str] = ()

    def of_kind(self, kind: Kind) -> list[Channel]:
        return [channel for channel in self.channels if channel.kind is kind]


def assemble(name: str, contents: Contents, options: ReadOptions) -> FileRecording:
    eeg, eog = contents.of_kind(Kind.EEG), contents.of_kind(Kind.EOG)
    found = impostors([channel.name for channel in eeg], [channel.values for channel in eeg])
    left_out = [*contents.left_out, *(channel.name for channel in contents.of_kind(Kind.OTHER))]
    left_out += [f"{eeg[position].name} ({what})" for position, what in found.items()]
    if not (eeg := [channel for position, channel in enumerate(eeg) if position not in found]):
        raise FormatError(" ".join(["None of its channels is EEG.", *_left_out_notes(left_out)]))
    if len(eeg[0].values) == 0:
        raise FormatError("It holds no samples.")
    rate_hz = check_rate(options.rate_hz or contents.rate_hz)
    timeline = contents.timeline
    length = int(timeline.slots[-1]) + 1 if timeline else len(eeg[0].values)
    check_shape(len(eeg) + len(eog), length)

    samples_uv = _on_grid(eeg, timeline, length, options.unit)
    notes = [
        *contents.notes,
        *_left_out_notes(left_out),
        *_unit_notes(eeg, samples_uv, rate_hz, options),
    ]
    breaks = contents.breaks
    if timeline:
        breaks = tuple(timeline.slots[timeline.breaks].tolist())
        notes += timeline.notes
        if gaps := np.count_nonzero(np.diff(timeline.slots) > 1):
            notes.append(f"{length - len(timeline):,} samples were lost, in {gaps:,} gap(s).")
    if breaks:
        notes.append(
            f"The clock steps or the recording pauses {len(breaks):,} time(s), first at "
            f"{breaks[0] / rate_hz:.1f} s. The segments follow each other without a gap."
        )
    events = _events(contents, options.events, rate_hz, length, notes)
    return FileRecording(
        name=name,
        rate_hz=float(rate_hz),
        channels=_names(eeg, options),
        samples_uv=samples_uv,
        events=events,
        eog_uv=_on_grid(eog, timeline, length, options.unit) if eog else None,
        notes=tuple(notes),
        breaks=breaks,
        eog_channels=_distinct([eye_name(channel.name) for channel in eog]),
    )


def _left_out_notes(names: Sequence[str]) -> list[str]:
    # Every Muse file has an auxiliary input, which nobody would miss.
    names = [name for name in names if not name.upper().endswith(" AUX")]
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return [f"Left out, as not EEG: {', '.join(names[:_MOST_NAMED])}{more}."] if names else []


def _on_grid(
    channels: list[Channel], timeline: Timeline | None, length: int, unit: str | None
) -> NDArray[np.float32]:
    grid = np.full((len(channels), length), np.nan, dtype=np.float32)
    slots = timeline.slots if timeline else slice(None)
    for row, channel in zip(grid, channels, strict=True):
        row[slots] = channel.values * (microvolts_per(unit or channel.unit) or 1.0)
        row[np.isinf(row)] = np.nan
    return grid


def _unit_notes(
    eeg: list[Channel], samples_uv: NDArray[np.float32], rate_hz: float, options: ReadOptions
) -> list[str]:
    if options.unit:
        return []
    spreads = np.array([spread_uv(row, rate_hz) for row in samples_uv])
    if (spreads > 0).any() and (spread := np.median(spreads[spreads > 0])) < MIN_SPREAD_UV:
        raise MissingOptionError(
            f"Its signal varies by only {spread:.2g} µV, far too little for EEG, so its unit is "
            "probably volts or millivolts.",
            "unit",
            UNITS,
        )
    if any(microvolts_per(channel.unit) is None for channel in eeg):
        return ["The file names no unit of voltage, so microvolts were assumed."]
    return []


def _names(eeg: list[Channel], options: ReadOptions) -> tuple[str, ...]:
    given = options.channels or [channel.name for channel in eeg]
    if len(given) != len(eeg):
        raise FormatError(f"It has {len(eeg)} EEG channels, but {len(given)} names were given.")
    return _distinct(given)


def _distinct(given: Sequence[str]) -> tuple[str, ...]:
    seen: Counter[str] = Counter()
    names = []
    for name in given:
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return tuple(names)


def _events(
    contents: Contents, table: Path | None, rate_hz: float, length: int, notes: list[str]
) -> tuple[FileEvent, ...]:
    timeline = contents.timeline or Timeline(rate_hz, np.arange(length), np.zeros(0, np.int64))
    events, lines = list(contents.events), contents.of_kind(Kind.STIMULUS)
    fired, line_notes = read_lines(lines, has_events=bool(events or table))
    notes += line_notes
    for line, pulses in zip(lines, fired, strict=True):
        ratio = len(timeline) / len(line.values)  # A line may have a rate of its own.
        rows = (min(round(pulse.sample * ratio), len(timeline) - 1) for pulse in pulses)
        events += [
            FileEvent(int(timeline.slots[r]), p.code) for r, p in zip(rows, pulses, strict=True)
        ]
    if table:
        listed, table_notes = read_events(table, rate_hz, timeline)
        notes += table_notes
        if listed and not any(0 <= event.sample < length for event in listed):
            raise FormatError(
                f"No event of {table.name} falls within the recording: the clocks differ. Give "
                "the times in seconds from the first sample, in a column called onset."
            )
        events += listed
    within = [event for event in events if 0 <= event.sample < length]
    if outside := len(events) - len(within):
        notes.append(f"{outside:,} event(s) fall outside the recording, and were dropped.")
    if not within:
        notes.append(NO_MARKERS)
    return tuple(sorted(dict.fromkeys(spelled_alike(within)), key=lambda event: event.sample))
