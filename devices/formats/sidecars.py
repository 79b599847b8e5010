"""The files beside a recording that describe it: BIDS tables, and a plain events file."""

from dataclasses import replace
from pathlib import Path

from devices.formats.channels import Channel, Kind, kind_of, microvolts_per
from devices.formats.conversion import Contents
from devices.formats.limits import inside
from devices.formats.recording import ReadOptions
from devices.formats.table import open_sheet


def apply_sidecars(
    path: Path, contents: Contents, options: ReadOptions
) -> tuple[Contents, ReadOptions]:
    stem = path.stem.removesuffix("_eeg")
    is_bids = stem != path.stem and stem.startswith("sub-")
    if is_bids and (table := _beside(path, f"{stem}_channels.tsv")):
        contents = _describe_channels(contents, table)
    names = [f"{stem}{mark}events.{suffix}" for mark in "_-." for suffix in ("tsv", "csv")]
    if stem.endswith("_ExG"):  # Mentalab Explore
        names.append(f"{stem.removesuffix('_ExG')}_Marker.csv")
    if stem == "raw_data" and (log := _beside(path, "triggers.txt")) and log.stat().st_size:
        names.append(log.name)  # BciPy
    events = next(filter(None, (_beside(path, name) for name in names)), None)
    if options.events or not events:
        return contents, options
    contents = replace(contents, notes=[*contents.notes, f"Events were read from {events.name}."])
    if is_bids:
        # The table lists the recording's own markers again, under better names.
        channels = [channel for channel in contents.channels if channel.kind is not Kind.STIMULUS]
        contents = replace(contents, channels=channels, events=[])
    return contents, replace(options, events=events)


def _beside(path: Path, name: str) -> Path | None:
    sidecar = inside(path.parent, name)
    return sidecar if sidecar.is_file() else None


def _describe_channels(contents: Contents, table: Path) -> Contents:
    header, *rows = (cells for _, cells in open_sheet(table).rows())
    described = {cells[0]: dict(zip(header, cells, strict=False)) for cells in rows}
    channels = [_described(c, described.get(c.name, {})) for c in contents.channels]
    bad = ", ".join(name for name, row in described.items() if row.get("status") == "bad")
    notes = [f"{table.name} marks these channels as bad: {bad}."] if bad else []
    return replace(contents, channels=channels, notes=[*contents.notes, *notes])


def _described(channel: Channel, row: dict[str, str]) -> Channel:
    if microvolts_per(channel.unit) is None:
        channel = replace(channel, unit=row.get("units", ""))
    if (declared := row.get("type", "n/a").upper()) in ("EEG", "N/A"):
        return channel
    kind = kind_of("", declared)
    return replace(channel, kind=Kind.OTHER if kind is Kind.EEG else kind)
