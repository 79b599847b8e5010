"""`cbci import`: recordings on disk become a session."""  # noqa: N999  (named for its command)

import json
import signal
from collections.abc import Collection
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cbci_web.commands.folder import data_dir_option, opened, printable, staff_member
from cbci_web.commands.options import (
    channels_option,
    json_option,
    plain_file_errors,
    reading_options,
)

if TYPE_CHECKING:
    from analytics.exchange.import_plan import ImportPlan
    from analytics.exchange.sources import Sources
    from devices.formats import ReadOptions
    from participants.models import Cohort, User

_PATH = click.Path(exists=True, path_type=Path)


@click.command()
@click.argument("people", nargs=-1, required=True, type=_PATH, metavar="PERSON...")
@click.option("--cohort", required=True, metavar="NAME", help="Its name or its id.")
@click.option("--administrator", required=True, metavar="EMAIL", help="Who records the basis.")
@click.option("--basis", required=True, metavar="TEXT", help="Why this EEG may be kept and used.")
@click.option("--research", is_flag=True, help="The basis covers research analysis and export.")
@click.option("--title", help="The session's title.  [default: Imported recordings]")
@click.option(
    "--target", multiple=True, metavar="CODE", help="The rare event. Repeat, or use commas."
)
@click.option("--standard", multiple=True, metavar="CODE", help="The frequent event.")
@click.option("--without-events", is_flag=True, help="Keep the raw EEG alone.")
@click.option(
    "--speech",
    multiple=True,
    metavar="FILE",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="The talk that they listened to: audio, or a CSV of time_s,loudness. "
    "It starts when the recordings do. Repeat it for each source of sound.",
)
@channels_option
@click.option("--pictures", is_flag=True, help="The events were pictures, and not tones.")
@click.option("--simulated", is_flag=True, help="Label the EEG as simulated.")
@reading_options
@data_dir_option
@json_option
def command(people: tuple[Path, ...], data_dir: Path | None, as_json: bool, **given: Any) -> None:
    """Import recordings into a new session, with or without a running server.

    A PERSON is a recording, or a folder or zip archive of one person's runs. A BIDS data set, or a
    folder of people's folders, gives several people. --events serves only a single recording.
    """
    with opened(data_dir, needs_redis=True), plain_file_errors():
        from analytics.exchange.sources import Sources, runs_in
        from analytics.jobs import JobError
        from analytics.science.speech.steps import MOST_SOURCES
        from devices.formats import FormatError
        from devices.formats.loudness import read_sources

        administrator = staff_member(given["administrator"], "administrator")
        cohort = _cohort(given["cohort"])
        reading: ReadOptions = given["reading"]
        try:
            speech = read_sources(given["speech"], MOST_SOURCES) if given["speech"] else None
            with runs_in(people) as runs:
                if reading.events and len(runs) > 1:
                    raise FormatError("--events serves one recording. Put RUN_events.csv by each.")
                sources = Sources([replace(run, events=reading.events) for run in runs], speech)
                plan = _plan(sources, cohort, administrator, given)
                result = _import(sources, plan, cohort, administrator, given["title"])
        except JobError as error:
            raise click.ClickException(printable(str(error))) from None
    lines = [f"Imported {result['people']} into session {result['session']}", *result["notes"]]
    click.echo(json.dumps(result) if as_json else "\n".join(lines))


def _cohort(name: str) -> "Cohort":
    from participants.models import Cohort

    cohorts = list(Cohort.objects.all())
    found = [cohort for cohort in cohorts if name in (cohort.name, str(cohort.pk))]
    if len(found) != 1:
        listed = ", ".join(f"{cohort} ({cohort.pk})" for cohort in found or cohorts) or "none"
        problem = "Several cohorts are" if found else "No cohort is"
        raise click.ClickException(f"{problem} called {name!r}. To choose from: {listed}.")
    return found[0]


def _plan(sources: "Sources", cohort: "Cohort", administrator: "User", given: Any) -> "ImportPlan":
    """Reads every file once, so that a bad one stops the import before anything is written."""
    from analytics.exchange import imports, preview
    from analytics.exchange.import_plan import (
        IMPORT_PURPOSES,
        NEEDED_PURPOSES,
        ImportPlan,
        ReadSettings,
    )

    reading: ReadOptions = given["reading"]
    plan = ImportPlan(
        reading=ReadSettings(
            rate_hz=reading.rate_hz,
            unit=reading.unit,
            channel_names=list(reading.channels or ()),
            stream=reading.stream,
        ),
        people=[run.person for run in sources.runs],
        speech=[path.name for path in given["speech"]],
        without_events=given["without_events"],
        channels=given["channels"] or [],
        has_pictures=given["pictures"],
        is_simulated=given["simulated"],
        basis=given["basis"],
        purposes=list(IMPORT_PURPOSES if given["research"] else NEEDED_PURPOSES),
    )
    imports.check_basis(plan, cohort, administrator)
    found = preview.look(sources, plan.reading, lambda done: None)
    plan.target = _codes(given["target"], found.codes)
    plan.standard = _codes(given["standard"], found.codes)
    preview.check(plan, found)
    for run in found.runs:
        for remark in [f"for {run.person}", *run.notes, *run.warnings]:
            click.echo(printable(f"{run.name}: {remark}"), err=True)
    of_talk = found.speech.notes if found.speech else []
    for remark in [*of_talk, *preview.outlook(plan, found, cohort.min_group_size)]:
        click.echo(printable(remark), err=True)
    return plan


def _codes(values: tuple[str, ...], present: Collection[str]) -> list[str]:
    """A value that is a code as it stands keeps its commas. Spacing doesn't matter."""

    def matching(text: str) -> list[str]:
        return [code for code in present if "".join(code.split()) == "".join(text.split())]

    parts = [
        part for v in values for part in ([v] if matching(v) else v.split(",")) if part.strip()
    ]
    return list(dict.fromkeys(code for part in parts for code in matching(part) or [part]))


def _import(
    sources: "Sources",
    plan: "ImportPlan",
    cohort: "Cohort",
    administrator: "User",
    title: str | None,
) -> dict[str, Any]:
    from analytics import jobs
    from analytics.exchange import imports
    from analytics.exchange.import_plan import KIND
    from analytics.models import Job

    told = set()

    def report(done: float, message: str) -> None:
        if message not in told:
            told.add(message)
            click.echo(message, err=True)

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that it clears up after itself.
    settings = plan.model_dump(mode="json")
    job = jobs.create(KIND, title or "Imported recordings", administrator, cohort, settings)
    Job.objects.filter(pk=job.pk).update(state=Job.State.QUEUED)
    imports.run(job.pk, lambda job, plan: nullcontext(sources), report)
    job.refresh_from_db()
    if job.state != Job.State.DONE or job.result is None:
        raise jobs.JobError(job.message or "The import was cancelled.")
    return {"session": str(job.session_id), **{k: job.result[k] for k in ("people", "notes")}}
