"""`cbci replay --speech`: its files and its report."""

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cbci_web.commands.options import plain_file_errors
from cbci_web.commands.stacks import open_gauge, run_bridges

if TYPE_CHECKING:
    from cbci_web.audiences.speech_replay import SpeechReplay
    from devices.formats import FileRecording, ReadOptions

ENOUGH_SEATS = 5
_FEWEST_PEOPLE = 3

# Given the server's address, and whether to open a browser, it plays a replay to its end.
Play = Callable[[str, bool], None]


def prepare(
    people: Sequence[Path],
    speech: Sequence[Path],
    channels: Sequence[str] | None,
    reading: "ReadOptions",
    speed: float,
    as_json: bool,
) -> Play:
    """Read the files, so that a bad one is refused before a server starts."""
    from analytics.science.speech.steps import MOST_SOURCES, STEP_S
    from devices.formats.loudness import read_sources

    if len({path.resolve() for path in people}) < max(len(people), _FEWEST_PEOPLE):
        raise click.ClickException(
            f"A live group needs {_FEWEST_PEOPLE} or more people, each given once. "
            "`cbci follow` takes fewer."
        )
    with plain_file_errors():
        talk = read_sources(speech, MOST_SOURCES)
        recordings = [_joined(path, channels, reading) for path in people]
    for note in talk.notes:
        click.echo(note, err=True)
    eeg_s = max(recording.samples_uv.shape[1] / recording.rate_hz for recording in recordings)
    if min(eeg_s, talk.duration_s) < STEP_S:
        raise click.ClickException(
            f"The EEG lasts {eeg_s:.1f} s and the speech {talk.duration_s:.1f} s, which is "
            f"less than one step of {STEP_S} s."
        )

    def play(url: str, opens_browser: bool) -> None:
        from cbci_web.audiences import speech_replay, stage

        least = min(ENOUGH_SEATS, len(recordings))
        group = speech_replay.set_up(recordings, talk, least, speed)
        signing_in = stage.sign_in_lines(group.session)
        streaming = f"Streaming {group.duration_s} s at {speed:g} × real speed…"
        click.echo("\n".join([group.session.provenance, *signing_in, streaming]), err=as_json)
        if opens_browser:
            open_gauge(signing_in)
        run_bridges(group.play(url))
        click.echo(json.dumps(_report(group)) if as_json else _closing_line(group))

    return play


def _joined(path: Path, channels: Sequence[str] | None, reading: "ReadOptions") -> "FileRecording":
    from analytics.science.speech.recordings import join_runs
    from devices.bridge.playback import headset_of
    from devices.bridge.source import SourceError
    from devices.formats import FileRecording, read_person

    eeg = join_runs(read_person(path, reading), channels)
    samples_uv = eeg.samples_uv.astype("float32", copy=False)
    recording = FileRecording(path.name, eeg.rate_hz, eeg.channels, samples_uv, events=())
    try:
        headset_of(recording)
    except SourceError as error:
        raise click.ClickException(f"{path.name} cannot be streamed. {error}") from None
    return recording


def _report(group: "SpeechReplay") -> dict[str, Any]:
    from analytics.science.speech.recordings import Following
    from analytics.speech import people
    from analytics.speech.figures import Levels

    session, seats = group.session, []
    attendances = session.attendances.all()
    scores, listeners = people.scores_of(attendances), people.listeners_of(attendances)
    offsets_s = Following(group=Levels(session).steps).offsets_s()
    first_s = next((offsets_s[name] for name in group.talk.sources if name in offsets_s), 0.0)
    learned = {pk: own for pk, own in listeners.items() if own.delay_s is not None}
    for seat, person in zip(group.seats, group.people, strict=True):
        pk = seat.participant.attendances.get().pk
        seats.append(
            {
                "person": person.name,
                "pseudonym": seat.participant.pseudonym,
                "delay_s": learned[pk].delay_after(first_s) if pk in learned else None,
                "steps": [asdict(step) for step in scores.get(pk, [])],
            }
        )
    figures = session.speech_figures.order_by("number").values(
        "end_s", "window_s", "state", "people", "level", "low", "high"
    )
    return {
        "session": str(session.pk),
        "origin": session.origin,
        "provenance": session.provenance,
        "seats": seats,
        "figures": [{**f, "end_s": f["end_s"] - (session.started_s or 0)} for f in figures],
    }


def _closing_line(group: "SpeechReplay") -> str:
    from analytics.models import SpeechFigure
    from analytics.speech.figures import Levels

    whole = Levels(group.session).between(0, group.duration_s)
    if whole.level is None:
        return f"Done. There is no level: {SpeechFigure.State(whole.state).label.lower()}."
    return (
        f"Done. Its baseline is level 1, and after that the group followed at {whole.level:.2f} "
        f"(likely {whole.low:.2f} to {whole.high:.2f})."
    )
