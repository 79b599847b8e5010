"""`cbci accuracy`: measure the figures in docs/accuracy.md."""

import json
from pathlib import Path
from typing import Any

import click

from cbci_web.cli._gauge_tables import gauge_tables
from cbci_web.cli._source_tables import P3A_CASES, source_tables
from cbci_web.commands.options import json_option, plain_file_errors
from cbci_web.commands.tables import Table, as_text, write_into, write_option

NO_PEER = "pyRiemann is not installed, so there is no comparison: pip install pyriemann."
REUSE = (
    "Seats reuse these few people, so they share their calibration errors. "
    "No recording is of a real meeting."
)
# These tables are too detailed for the manual.
ONLY_PRINTED = ("unchecked-meetings", "cohorts", "learning", "no-p300", "p3a")


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--shuffles",
    default=10,
    show_default=True,
    type=click.IntRange(1, 1000),
    help="Calibrations with random labels per person.",
)
@write_option
@json_option
def command(folder: Path, shuffles: int, page: Path | None, as_json: bool) -> None:
    """Measure accuracy on real recordings.

    FOLDER is laid out as docs/accuracy.md describes.
    """
    from analytics.science.evaluation.accuracy import measure

    click.echo("Measuring. This takes a few minutes.", err=True)
    with plain_file_errors():
        report = measure(folder, shuffles)
    if report["single_trial"]["peer_mean_auc"] is None:
        click.echo(NO_PEER, err=True)
    click.echo(json.dumps(report) if as_json else f"{as_text(tables(report))}\n{REUSE}")
    if page:
        write_into(page, (table for table in tables(report) if table.name not in ONLY_PRINTED))


def tables(report: dict[str, Any]) -> list[Table]:
    """Return the tables for what `measure` returned."""
    sources = source_tables(report["sources"])
    return [_single_trials(report), *gauge_tables(report), *sources, _nothing_to_find(report)]


def _single_trials(report: dict[str, Any]) -> Table:
    def row(name: str, auc: float, peer_auc: float | None) -> list[str]:
        return [name, f"{auc:.3f}", "–" if peer_auc is None else f"{peer_auc:.3f}"]

    main, digits = report["single_trial"], report["digits"]
    rows = [row(f"{p['person']} ({p['verdict']})", p["auc"], p["peer_auc"]) for p in main["people"]]
    rows.append(row("Mean", main["mean_auc"], main["peer_mean_auc"]))
    rows.append(row("Digits, mean", digits["mean_auc"], digits["peer_mean_auc"]))
    return Table("single-trials", "AUC of single trials", ["Person", "CBCI Web", "pyRiemann"], rows)


def _nothing_to_find(report: dict[str, Any]) -> Table:
    sources = report["sources"]
    pulls = [row["pull"] for row in sources["no_p300"]]
    with_p3a = max(row[case] for row in sources["p3a"] for case in P3A_CASES)
    after_lapse = max(row["share"] for row in sources["lapse"])
    rows = [
        [
            "A person with no P300, in 12 seats",
            "{verdict}; a figure is shown {informative:.0f}% of the time".format(
                **report["no_p300"]
            ),
        ],
        ["A broken recording", report["broken"]["verdict"]],
        [
            "{calibrations} calibrations with random labels".format(**report["shuffled"]),
            "{ready:.0f}% ready, {weak:.0f}% weak".format(**report["shuffled"]),
        ],
        [
            "A third of 216 seats have no P300",
            f"the share moves by {min(pulls):+.3f} to {max(pulls):+.3f}",
        ],
        ["Newcomers ignore a tone that evokes a P3a", f"a share of at most {with_p3a:.2f}"],
        ["Models learn from 20 minutes of inattention", f"a share of at most {after_lapse:.2f}"],
    ]
    return Table("nothing-to-find", "When there is nothing to find", ["Case", "Result"], rows)
