"""`cbci inspect`: what a recording holds."""

import json
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cbci_web.commands.folder import printable
from cbci_web.commands.options import json_option, plain_file_errors, reading_options

if TYPE_CHECKING:
    from devices.formats import FileRecording, ReadOptions


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@reading_options
@json_option
def command(file: Path, reading: "ReadOptions", as_json: bool) -> None:
    """Show a recording's rate, channels and events.

    The options supply what the file doesn't say, or says wrongly.
    """
    from devices.formats import read_recording

    with plain_file_errors():
        summary = _summarise(read_recording(file, reading))
    for label, key in (("Note", "notes"), ("Warning", "warnings")):
        for message in summary[key]:
            click.echo(printable(f"{label}: {message}"), err=True)
    click.echo(json.dumps(summary, allow_nan=False) if as_json else _describe(summary))


def _summarise(recording: "FileRecording") -> dict[str, Any]:
    import numpy as np

    from devices.formats import signal_warnings

    present = (row[np.isfinite(row)] for row in recording.samples_uv)
    return {
        "rate_hz": recording.rate_hz,
        "samples": recording.samples_uv.shape[1],
        "channels": list(recording.channels),
        "std_uv": [float(row.std(dtype=np.float64)) if len(row) else None for row in present],
        "events": dict(sorted(Counter(event.code for event in recording.events).items())),
        "event_samples": [event.sample for event in recording.events],
        "missing_samples": int(np.isnan(recording.samples_uv).all(axis=0).sum()),
        "notes": list(recording.notes),
        "warnings": list(signal_warnings(recording)),
    }


def _describe(summary: dict[str, Any]) -> str:
    samples, rate_hz = summary["samples"], summary["rate_hz"]
    lines = [f"{samples:,} samples at {rate_hz:g} Hz ({samples / rate_hz:,.1f} s)", ""]
    lines.append(f"{'Channel':<24}{'SD (µV)':>14}")
    for name, std_uv in zip(summary["channels"], summary["std_uv"], strict=True):
        lines.append(f"{name:<24}{'none' if std_uv is None else f'{std_uv:,.1f}':>14}")
    if summary["events"]:
        lines += ["", f"{'Event':<24}{'Count':>14}"]
        lines += [f"{code:<24}{count:>14,}" for code, count in summary["events"].items()]
    return "\n".join(map(printable, lines))
