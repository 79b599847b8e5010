"""`cbci bench live`: the real stack under a crowd of real bridges and viewers."""

import json

import click

from cbci_web.commands.options import json_option
from cbci_web.commands.stacks import private_stack


@click.command()
@click.option("--people", type=click.IntRange(3, 2000), default=12, show_default=True)
@click.option("--seconds", type=click.IntRange(2, 3600), default=60, show_default=True)
@click.option("--viewers", type=click.IntRange(1, 200), default=20, show_default=True)
@click.option(
    "--calibrating",
    type=click.IntRange(0, 500),
    default=0,
    help="This many more people all finish their calibration a quarter of the way in.",
)
@json_option
def command(people: int, seconds: int, viewers: int, calibrating: int, as_json: bool) -> None:
    """Time the gauge: 8 channels at 250 Hz a person, and one probe a second.

    Latency runs from the last sample of an epoch leaving the last bridge to a viewer getting an
    estimate that counts everyone.
    """
    with private_stack() as url:
        from cbci_web.benchmarks import load

        report = load.measure(url, people, seconds, viewers, calibrating)
        if as_json:
            click.echo(json.dumps(report))
            return
        latency = report["latency_ms"]
        click.echo(
            f"{people} simulated people, {viewers} viewers, {seconds} probes, "
            f"{report['probes_missed']} missed\n"
            f"Latency: p50 {latency['p50']} ms, p95 {latency['p95']} ms, most {latency['max']} ms\n"
            f"From the tone itself: p95 {report['from_tone_ms']['p95']} ms\n"
            f"Samples: {report['samples_sent']:,} sent, {report['samples_stored']:,} stored"
        )
        for name, part in report["parts"].items():
            first, last = part["memory_mb"][0], part["memory_mb"][-1]
            click.echo(f"  {name:<20}{part['cores']:5.2f} cores  {first:6.0f} → {last:.0f} MB")
        if report["stolen_cores"] >= 0.01:
            click.echo(f"This machine’s host held back {report['stolen_cores']:.2f} cores")
        if calibrating:
            click.echo(f"{calibrating} calibrations were fitted in {report['calibrated_in_s']} s")
