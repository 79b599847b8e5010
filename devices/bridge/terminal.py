"""Runs a bridge in a terminal: its state in plain words, and a clean end on Ctrl-C."""

import asyncio
import time

import click

from devices.bridge.client import Bridge, Status
from devices.bridge.source import Source

LAST_FLUSH_S = 3.0


def stream(server_url: str, token: str, source: Source) -> None:
    headset = source.headset
    click.echo(f"{headset.model}: {', '.join(headset.channels)} at {headset.rate_hz:g} Hz.")
    if left_out := getattr(source, "left_out", None):
        click.echo(f"Left out, as not EEG: {', '.join(left_out.values())}.")
    click.echo("Leave this window open during the meeting. Press Ctrl-C to stop.")
    bridge = Bridge(server_url, token, source, on_status=_show)
    try:
        asyncio.run(_run(bridge))
    except KeyboardInterrupt:  # a second Ctrl-C does not wait for the server
        click.echo()
    click.echo(f"Stopped. The server took {bridge.samples_stored / headset.rate_hz:.0f} s of EEG.")
    if bridge.held_s:
        click.echo(f"It did not confirm the last {bridge.held_s:.1f} s, which may be lost.")


async def _run(bridge: Bridge) -> None:
    running = asyncio.create_task(bridge.run())
    try:
        await asyncio.shield(running)
    except asyncio.CancelledError:  # how asyncio delivers Ctrl-C, on every system
        click.echo("\nSending the last of the EEG.")
        bridge.stop()
        await asyncio.wait([running], timeout=LAST_FLUSH_S)


def _show(status: Status) -> None:
    prefix = {"standby": "Not recording. ", "warning": "Warning: "}.get(status.state, "")
    words = "".join(c for c in status.message if c.isprintable())
    click.echo(f"{time.strftime('%H:%M:%S')}  {prefix}{words}", err=status.state == "warning")
