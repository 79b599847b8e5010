"""`cbci bench live`: the real stack under a crowd of headsets, pages and viewers."""

import json
import math
import os
from collections.abc import Iterator
from typing import Any

import click

from cbci_web.commands.options import json_option
from cbci_web.commands.stacks import private_stack

_TIMES = {
    "latency_ms": "Latency",
    "from_tone_ms": "From the tone itself",
    "page_ms": "Pages",
    "file_ms": "Scripts and styles",
    "joining_ms": "From the link to calibrating",
    "move_ms": "From the press to the other room",
    "next_talk_ms": "From a talk’s end to the next talk",
}


@click.command()
@click.option("--people", type=click.IntRange(3, 4000), default=12, show_default=True)
@click.option("--seconds", type=click.IntRange(2, 3600), default=60, show_default=True)
@click.option("--viewers", type=click.IntRange(1, 200), default=20, show_default=True)
@click.option(
    "--calibrating",
    type=click.IntRange(0, 500),
    default=0,
    help="This many more people all finish their calibration a quarter of the way in.",
)
@click.option(
    "--pages", is_flag=True, help="Each person also has a page, and hears every tone through it."
)
@click.option(
    "--mode",
    type=click.Choice(["tones", "screen", "speech", "round", "arrival", "move"]),
    default="tones",
    show_default=True,
    help="What the crowd does. Every mode but tones always has pages.",
)
@click.option("--shards", type=click.IntRange(1, 64), help="[default: one for each 250 people]")
@click.option("--live-workers", type=click.IntRange(1, 16), help="[default: as in `cbci serve`]")
@json_option
def command(
    shards: int | None,
    live_workers: int | None,
    people: int,
    seconds: int,
    viewers: int,
    calibrating: int,
    pages: bool,
    mode: str,
    as_json: bool,
) -> None:
    """Time the gauge, with 8 channels at 250 Hz and one tone a second for each person.

    Latency runs from the last sample of an epoch leaving the last headset to a viewer getting an
    estimate that counts everyone. Without pages, every tone is a target.
    """
    has_pages = pages or mode != "tones"
    if calibrating and has_pages:
        raise click.UsageError("--calibrating works only without pages. Try --mode arrival.")
    if shards:
        os.environ["CBCI_SHARD_SIZE"] = str(math.ceil((people + calibrating) / shards))
    if live_workers:
        os.environ["CBCI_LIVE_WORKERS"] = str(live_workers)
    with private_stack() as url:
        from cbci_web.benchmarks import arrivals, load

        if mode == "arrival":
            report = arrivals.measure(url, people, seconds)
        else:
            kind = mode if has_pages else None
            report = load.measure(url, people, seconds, viewers, calibrating, kind)
        click.echo(json.dumps(report) if as_json else "\n".join(_lines(report)))


def _lines(report: dict[str, Any]) -> Iterator[str]:
    if "probes" in report:
        yield (
            f"{report['people']} simulated people, {report['viewers']} viewers, "
            f"{report['probes']} probes, {report['probes_missed']} missed"
        )
    else:
        yield (
            f"{report['calibrating']} of {report['people']} simulated people were calibrating "
            f"after {report['all_calibrating_in_s']} s"
        )
    for key, name in _TIMES.items():
        if times := report.get(key):
            yield f"{name}: p50 {times['p50']} ms, p95 {times['p95']} ms, most {times['max']} ms"
    yield f"Samples: {report['samples_sent']:,} sent, {report['samples_stored']:,} stored"
    for name, part in report["parts"].items():
        first, last = part["memory_mb"][0], part["memory_mb"][-1]
        yield f"  {name:<20}{part['cores']:5.2f} cores  {first:6.0f} → {last:.0f} MB"
    yield f"The server used {report['server_cores']:.2f} cores"
    if "floor_cores" in report:
        yield f"A bare server needs {report['floor_cores']:.2f} cores for the same messages"
    if behind := report.get("most_behind"):
        yield f"The server was overloaded, and up to {behind} people were left out of the gauge"
    if report["stolen_cores"] >= 0.01:
        yield f"Other virtual machines took {report['stolen_cores']:.2f} cores"
    if "calibrated_in_s" in report:
        yield f"The late calibrations were fitted in {report['calibrated_in_s']} s"
