"""`cbci bench`: the measurements in docs/performance.md."""

import click

from cbci_web.benchmarks import (
    confidence,
    detector_speed,
    exchange,
    live,
    session_page,
    shards,
    stored,
)

command = click.Group(
    commands={
        "live": live.command,
        "scoring": detector_speed.command,
        "browse": session_page.command,
        "exchange": exchange.command,
        "stored": stored.command,
        "shards": shards.command,
        "confidence": confidence.command,
    },
    help="Measure speed and memory on simulated EEG, on this machine alone.",
)
