"""`cbci accuracy`: measure the figures in docs/accuracy.md."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from cbci_web.cli._source_tables import describe_sources
from cbci_web.commands.options import json_option, plain_file_errors

NO_PEER = "pyRiemann is not installed, so there is no comparison: pip install pyriemann."
REUSE = (
    "Seats reuse these few people, so they share their calibration errors. "
    "No recording is of a real meeting."
)


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--shuffles",
    default=10,
    show_default=True,
    type=click.IntRange(1, 1000),
    help="Calibrations with random labels per person.",
)
@json_option
def command(folder: Path, shuffles: int, as_json: bool) -> None:
    """Measure accuracy on real recordings.

    FOLDER is laid out as docs/accuracy.md describes.
    """
    from analytics.science.evaluation.accuracy import measure

    click.echo("Measuring. This takes about three minutes.", err=True)
    with plain_file_errors():
        report = measure(folder, shuffles)
    if report["single_trial"]["peer_mean_auc"] is None:
        click.echo(NO_PEER, err=True)
    click.echo(json.dumps(report) if as_json else "\n".join(describe(report)))


def describe(report: dict[str, Any]) -> Iterator[str]:
    yield from _auc_table("Speller and Muse", report["single_trial"])
    yield from _auc_table("Digits", report["digits"])
    yield from _majority_table("Majority of 12 seats", report["majority"])
    yield from _majority_table("The same with tones", report["majority_with_tones"])
    for meetings in report["meetings"]:
        yield from _meetings_table(meetings)
    yield from describe_sources(report["sources"])
    yield f"\n{REUSE}"
    yield (
        "\nNo P300: {verdict}. Mean |LLR| {mean_abs_llr:.2f}. Twelve such seats move the share by "
        "{share_shift:.3f} in five probes, and {informative:.1f}% of estimates are informative."
    ).format(**report["no_p300"])
    yield "Broken file: {verdict}. {advice}".format(**report["broken"])
    yield (
        "Shuffled labels, {calibrations} short calibrations: {ready:.1f}% ready, {weak:.1f}% weak, "
        "{unusable:.1f}% unusable."
    ).format(**report["shuffled"])
    yield "Scoring epochs singly moves an LLR by {one_by_one_difference:.1g} at most.".format(
        **report
    )


def _majority_table(title: str, rows: list[dict[str, Any]]) -> Iterator[str]:
    yield f"{title:<22} Probes  F-measure  Coverage  Informative  Share error"
    for row in rows:
        yield (
            "{channels:<22} {probes:>6} {f_measure:>10.1f} {coverage:>8.1f}% {informative:>11.1f}% "
            "{share_error:>12.3f}"
        ).format(**row)


def _meetings_table(result: dict[str, Any]) -> Iterator[str]:
    def line(case: str, row: dict[str, Any]) -> str:
        step = "never" if row["half_step_s"] is None else f"{row['half_step_s']:.0f} s"
        return (
            "{case:<20} {seats:>5} {coverage:>8.1f}% {share_error:>6.3f} {width:>6.3f} "
            "{informative:>11.1f}% {step:>10} {item_coverage:>13.1f}% {item_width:>11.3f}"
        ).format(case=case, step=step, **row)

    verdicts = ", ".join(f"{count} {verdict}" for verdict, count in result["verdicts"].items())
    yield "\nWhole meetings: {recordings}, {channels} channels.".format(**result)
    yield f"People: {result['people']}. Calibrations: {verdicts}."
    yield (
        f"{'':<20} Seats  Coverage  Error  Width  Informative  Half step  Item coverage  Item width"
    )
    for row in result["rows"]:
        yield line(f"P300 {row['p300']}", row)
    if result["few_detectors"]:
        yield line("One calibration each", result["few_detectors"])
    for row in result["checks"]:
        yield (
            "At the end of an attention check, {seats} seats: coverage {coverage:.1f}%, "
            "error {share_error:.3f}, informative {informative:.1f}%."
        ).format(**row)


def _auc_table(title: str, result: dict[str, Any]) -> Iterator[str]:
    def line(name: str, verdict: str, auc: float, peer_auc: float | None) -> str:
        peer = "-" if peer_auc is None else f"{peer_auc:.3f}"
        return f"{name:<42} {verdict:<9} {auc:.3f} {peer:>10}"

    yield f"{title:<42} Verdict     AUC  pyRiemann"
    for row in result["people"]:
        yield line(row["person"], row["verdict"], row["auc"], row["peer_auc"])
    yield line("Mean", "", result["mean_auc"], result["peer_mean_auc"])
    if result["peer_setup"]:
        yield f"pyRiemann's best set-up: {result['peer_setup']}"
    yield ""
