"""`cbci replay`: real recordings as a live group."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cbci_web.cli import _speech_replay
from cbci_web.cli._speech_replay import ENOUGH_SEATS, Play
from cbci_web.commands import options
from cbci_web.commands.stacks import open_gauge, own_stack, run_bridges, stage_options

if TYPE_CHECKING:
    from cbci_web.audiences.replay import Replay
    from devices.formats import ReadOptions


@click.command()
@click.argument(
    "people", metavar="PERSON…", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@options.optional_target_option()
@options.optional_standard_option()
@click.option(
    "--speech",
    multiple=True,
    type=click.Path(exists=True, path_type=Path),
    metavar="FILE",
    help="Follow this speech, and no tones: audio, or a CSV of time_s,loudness. "
    "Repeat it for each source of sound.",
)
@options.channels_option
@options.reading_options
@click.option(
    "--seats",
    type=click.IntRange(3, 500),
    help="Fill this many seats, taking people in turn.  [default: each person equally, to reach 5]",
)
@click.option(
    "--speed",
    type=click.FloatRange(1, 1000),
    default=1,
    show_default=True,
    help="Times real speed.",
)
@click.option("--learn", is_flag=True, help="Let models learn from the meeting, as live ones do.")
@stage_options
@click.option("--stay", is_flag=True, help="Keep serving after the recordings end, until Ctrl-C.")
@options.json_option
def command(
    people: tuple[Path, ...],
    target: tuple[str, ...] | None,
    standard: tuple[str, ...] | None,
    speech: tuple[Path, ...],
    channels: tuple[str, ...] | None,
    reading: "ReadOptions",
    seats: int | None,
    speed: float,
    learn: bool,
    port: int,
    data_dir: Path | None,
    no_browser: bool,
    stay: bool,
    as_json: bool,
) -> None:
    """Stream recordings through the live path, as one assembled group.

    A PERSON is a recording, or a folder of one person's runs. With --target and --standard, the
    first run, or the first half of a single one, calibrates. The rest is the meeting.

    With --speech there is no calibration, and every recording starts when the speech does. The
    figures are those of `cbci follow`.
    """
    from cbci_web.launcher.stack import wait_for_stop

    if speech and (target or standard or seats):
        raise click.UsageError("--speech goes with none of --target, --standard and --seats.")
    if speech:
        play = _speech_replay.prepare(people, speech, channels, reading, speed, as_json)
    elif target and standard:
        play = _prepare(people, target, standard, channels, reading, seats, speed, learn, as_json)
    else:
        missing = "--standard" if target else "--target"
        raise click.UsageError(f"Missing option '{missing}'. Give both codes, or --speech.")
    with own_stack(data_dir, port) as url:
        play(url, not no_browser)
        if stay:
            click.echo("Still serving. Stop with Ctrl-C.", err=True)
            wait_for_stop()


def _prepare(
    people: tuple[Path, ...],
    target: tuple[str, ...],
    standard: tuple[str, ...],
    channels: tuple[str, ...] | None,
    reading: "ReadOptions",
    seats: int | None,
    speed: float,
    learn: bool,
    as_json: bool,
) -> Play:
    """Read the files, so that a bad one is refused before a server starts."""
    from cbci_web.audiences import replay_tracks
    from devices.formats import read_person

    seats = seats or len(people) * math.ceil(ENOUGH_SEATS / len(people))
    if seats < len(people):
        raise click.ClickException(f"{len(people)} people do not fit in {seats} seats.")
    with options.plain_file_errors():
        prepared = [
            replay_tracks.prepare(p.name, read_person(p, reading), target, standard, channels)
            for p in people
        ]
        tracks = replay_tracks.assemble(prepared, seats)

    def play(url: str, opens_browser: bool) -> None:
        from cbci_web.audiences import replay, stage

        group = replay.set_up(tracks, min(ENOUGH_SEATS, len(tracks)), speed, learn)
        signing_in = stage.sign_in_lines(group.session)
        click.echo("\n".join([group.session.provenance, *signing_in, "Calibrating…"]), err=as_json)
        if opens_browser:
            open_gauge(signing_in)
        run_bridges(group.play(url, lambda: click.echo(_verdicts(group), err=as_json)))
        click.echo(json.dumps(_report(group)) if as_json else _closing_line(group))

    return play


def _seats(group: "Replay") -> list[dict[str, Any]]:
    rows = []
    for seat, track in zip(group.seats, group.tracks, strict=True):
        found = seat.participant.attendances.values(
            "calibration__verdict", "calibration__auc", "calibration__advice"
        )
        result = {name.removeprefix("calibration__"): value for name, value in found.get().items()}
        rows.append(
            {"person": track.person.name, "pseudonym": seat.participant.pseudonym, **result}
        )
    return rows


def _verdicts(group: "Replay") -> str:
    lines = [
        "  {pseudonym}  {person}: {verdict}".format(**seat)
        + (f". {seat['advice']}" if seat["verdict"] == "unusable" else f", AUC {seat['auc']:.2f}")
        for seat in _seats(group)
    ]
    return "\n".join([*lines, f"Streaming at {group.speed:g} × real speed…"])


def _report(group: "Replay") -> dict[str, Any]:
    from analytics.figures import history

    points = history.timeline(group.session)
    return {
        "session": str(group.session.pk),
        "origin": group.session.origin,
        "provenance": group.session.provenance,
        "seats": _seats(group),
        "estimates": [point.model_dump(exclude={"true_share"}) for point in points],
    }


def _closing_line(group: "Replay") -> str:
    from analytics.figures.versions import Figures
    from analytics.summary.periods import summarise

    whole = summarise(Figures.for_host(group.session).shares).whole
    if whole.figure is None:
        return f"Done. None of {whole.probes} probes had enough people and evidence for a figure."
    return (
        f"Done. {whole.measured} of {whole.probes} probes had a figure: on average "
        f"{whole.figure.share:.0%} attending "
        f"(likely {whole.figure.low:.0%} to {whole.figure.high:.0%})."
    )
