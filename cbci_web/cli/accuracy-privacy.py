"""`cbci accuracy-privacy`: what the gauge shows of someone who comes or goes."""  # noqa: N999

import json
from dataclasses import asdict
from pathlib import Path

import click

from cbci_web.commands.options import json_option, plain_file_errors
from cbci_web.commands.tables import Table, as_text, write_into, write_option

_COLUMNS = ("Figure", "One person", "Others", "Channels", "AUC", "Error", "Covers %")


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--twins",
    default=400,
    show_default=True,
    type=click.IntRange(30, 10_000),
    help="Pairs of meetings for each row. Speech is slower, and gets a sixth of them.",
)
@write_option
@json_option
def command(folder: Path, twins: int, page: Path | None, as_json: bool) -> None:
    """Measure how well a host could guess the attention of someone who comes or goes.

    FOLDER holds `speller-8ch` and `speech`, as docs/accuracy.md describes.
    """
    from analytics.science.evaluation.exposures import measure

    click.echo("Measuring. This takes about half an hour.", err=True)
    with plain_file_errors():
        found = measure(folder, twins)
    rows = [
        [
            *map(str, case),
            "/".join(map(str, own)),
            *(
                "/".join(form.format(exposure) for exposure in own.values())
                for form in ("{.auc:.2f}", "{.error:.3f}", "{.coverage:.0f}")
            ),
        ]
        for case, own in found.items()
    ]
    table = Table("exposure", "Guessing at one person", _COLUMNS, rows)
    report = [
        {**case._asdict(), "channels": channels, **asdict(exposure)}
        for case, own in found.items()
        for channels, exposure in own.items()
    ]
    click.echo(json.dumps(report) if as_json else as_text([table]))
    if page:
        write_into(page, [table])
