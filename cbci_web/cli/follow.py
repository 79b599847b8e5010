"""`cbci follow`: how closely recorded listeners followed a speaker."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Any

import click

from cbci_web.commands.options import (
    channels_option,
    json_option,
    plain_file_errors,
    reading_options,
)

if TYPE_CHECKING:
    import h5py

    from analytics.science.speech.recordings import Following, WholeEeg
    from devices.formats import ReadOptions

_EXISTING = click.Path(exists=True, path_type=Path)
_STATES = {
    "learning": "learning",
    "gathering": "too little speech since a break",
    "silent": "nobody is speaking",
    "too_few": "too few people",
    "no_tracking": "no tracking above chance",
    "sound_changed": "the sound has changed",
}
_WORDS = {"closer": "more closely", "similar": "no clear change", "less": "less closely", None: ""}


def _finite(ctx: click.Context, param: click.Parameter, value: float) -> float:
    if not math.isfinite(value):
        raise click.BadParameter("give a number of seconds.")
    return value


@click.command(epilog="A PERSON is a recording, or a folder of one person's runs.")
@click.argument("people", nargs=-1, required=True, type=_EXISTING, metavar="PERSON...")
@click.option(
    "--speech",
    required=True,
    multiple=True,
    type=_EXISTING,
    metavar="FILE",
    help="Audio, or a CSV of time_s,loudness. It starts when the recordings do. "
    "Repeat it for each source of sound.",
)
@click.option(
    "--baseline",
    "baseline_s",
    default=150.0,
    show_default=True,
    type=click.FloatRange(10),
    callback=_finite,
    metavar="S",
    help="The opening seconds of speech that stand for level 1.",
)
@click.option(
    "--window",
    "window_s",
    default=25.0,
    show_default=True,
    type=click.FloatRange(5),
    callback=_finite,
    metavar="S",
    help="Seconds in each window. Scores come in steps of 5 s, so a multiple of 5 is best.",
)
@click.option(
    "--min-group",
    default=1,
    show_default=True,
    type=click.IntRange(1),
    help="The fewest people for a group figure, as a cohort sets it.",
)
@channels_option
@reading_options
@json_option
def command(
    people: tuple[Path, ...],
    speech: tuple[Path, ...],
    baseline_s: float,
    window_s: float,
    min_group: int,
    channels: tuple[str, ...] | None,
    reading: "ReadOptions",
    as_json: bool,
) -> None:
    """Measure how closely listeners follow a speaker (experimental).

    Each window is scored from earlier data only, by the code that runs live. The group's level is 1
    when it follows as closely as in the baseline. It is not a share of people.
    """
    from analytics.science.speech.messages import Settings
    from analytics.science.speech.recordings import follow
    from analytics.science.speech.steps import MOST_SOURCES
    from devices.formats.loudness import read_sources

    with plain_file_errors():
        talk = read_sources(speech, MOST_SOURCES)
        on_disk = click.get_current_context().with_resource(_scratch_file())
        eeg = [_moved(_read(path, channels, reading), on_disk) for path in people]
    for note in talk.notes:
        click.echo(note, err=True)
    longest_s = max(person.duration_s for person in eeg)
    if (shared_s := min(longest_s, talk.duration_s)) + 0.02 < window_s:
        raise click.ClickException(
            f"The EEG lasts {longest_s:.1f} s and the speech {talk.duration_s:.1f} s, which is "
            f"less than one window of {window_s:g} s."
        )
    if abs(longest_s - talk.duration_s) > window_s:
        click.echo(
            f"The EEG lasts {longest_s:.0f} s and the speech {talk.duration_s:.0f} s, so only "
            f"the first {shared_s:.0f} s are used.",
            err=True,
        )
    if shared_s <= baseline_s:
        click.echo("The baseline takes all of the time, so the group has no level.", err=True)

    following = follow(dict(enumerate(eeg)), talk.sources, Settings(baseline_s, min_group))
    starts_s = [number * window_s for number in range(int((shared_s + 0.02) / window_s))]
    result = _report(following, people, list(talk.sources), starts_s, window_s)
    for path, scores in zip(people, following.scores.values(), strict=True):
        if not scores:
            click.echo(f"{path.name} has no score: too little usable EEG met speech.", err=True)
    click.echo(json.dumps(result) if as_json else "\n".join(_describe(result)))


@contextmanager
def _scratch_file() -> Iterator["h5py.File"]:
    """It has no name, so no EEG is left on the disk however the command ends."""
    import h5py

    with TemporaryFile() as file, h5py.File(file, "w") as arrays:
        yield arrays


def _moved(eeg: "WholeEeg", on_disk: "h5py.File") -> "WholeEeg":
    """A step needs only a few seconds of each person, so only one is ever in memory whole."""
    return replace(eeg, samples_uv=on_disk.create_dataset(None, data=eeg.samples_uv))


def _read(path: Path, channels: tuple[str, ...] | None, reading: "ReadOptions") -> "WholeEeg":
    from analytics.science.speech.recordings import join_runs
    from devices.formats import read_person
    from devices.formats.conversion import NO_MARKERS

    runs = read_person(path, reading)
    for run in runs:
        for note in (note for note in run.notes if note != NO_MARKERS):
            click.echo(f"{run.name}: {note}", err=True)
    if len(runs) > 1:
        click.echo(
            f"{path.name}: its {len(runs)} runs are taken to follow without a gap.", err=True
        )
    return join_runs(runs, channels)


def _report(
    following: "Following[int]",
    paths: tuple[Path, ...],
    sources: list[str],
    starts_s: list[float],
    window_s: float,
) -> dict[str, Any]:
    from analytics.science.speech.fusion import mean_score
    from analytics.science.speech.levels import read_between
    from analytics.science.speech.timeline import MeetingLevels

    readings = [read_between(following.group, at, at + window_s) for at in starts_s]
    levels, offsets_s = MeetingLevels(following.group), following.offsets_s()
    first_s = next((offsets_s[name] for name in sources if name in offsets_s), 0.0)
    delays_s = {
        number: known.delay_after(first_s)
        for number, known in following.listeners.items()
        if known.delay_s is not None
    }
    return {
        "window_s": window_s,
        "sources": [
            {
                "name": name,
                "scored_s": following.scored_s(name),
                "offset_s": offsets_s[name] - first_s if name in offsets_s else None,
            }
            for name in sources
        ],
        "people": [
            {
                "file": str(path),
                "delay_s": delays_s.get(number),
                "mean_score": mean_score(following.scores.get(number, ())),
                "windows": [
                    {"start_s": at, "score": following.score_between(number, at, at + window_s)}
                    for at in starts_s
                ],
            }
            for number, path in enumerate(paths)
        ],
        "group": [
            {
                "start_s": reading.start_s,
                "level": reading.level,
                "low": reading.low,
                "high": reading.high,
                "state": reading.state.value,
                "people": reading.people,
                "word": shown.word if (shown := levels.shown_at(reading.end_s)) else None,
            }
            for reading in readings
        ],
    }


def _describe(result: dict[str, Any]) -> Iterator[str]:
    yield "The group's level is 1 when it follows as closely as in its baseline. Experimental."
    yield "\n  From (s)  People  Level  90% range     The gauge then says"
    for window in result["group"]:
        figure = _STATES.get(window["state"]) or "{level:>5.2f}  {low:.2f} to {high:.2f}"
        line = ("{start_s:>10g}  {people:>6}  " + figure).format(**window)
        yield f"{line}  {_WORDS[window['word']]}".rstrip()
    yield "\nOffset (s)  Scored (s)  Source"
    for source in result["sources"]:
        offset = "-" if source["offset_s"] is None else f"{source['offset_s']:+.2f}"
        yield f"{offset:>10}  {source['scored_s']:>10}  {source['name']}"
    yield "\n Delay (s)  Mean score  Person"
    for person in result["people"]:
        delay = "-" if person["delay_s"] is None else f"{person['delay_s']:.2f}"
        mean = "-" if person["mean_score"] is None else f"{person['mean_score']:+.2f}"
        yield f"{delay:>10}  {mean:>10}  {person['file']}"
    yield "\nA score is about 0 for somebody who does not follow. --json gives every window's."
