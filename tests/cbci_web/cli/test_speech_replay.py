"""Real listeners and their speech, through bridge, Redis, Celery and Channels to the gauge."""

import json
from contextlib import suppress

import numpy as np
import pytest
from click.testing import CliRunner
from websockets import ConnectionClosed

from analytics.science.speech.fusion import PersonStep, mean_score
from analytics.science.speech.recordings import follow
from analytics.science.speech.timeline import MeetingLevels
from cbci_web.cli import main
from devices.formats.loudness import read_loudness
from tests.support.commands import gauge_behind

WINDOW_S, LENGTH_S = 50, 400
BASELINE_S, TURN_S, MICROPHONE_EARLIER_S = 150, 60, 0.25


def write_two_speakers(voice, folder):
    """A guest in the tab takes turns with the host, from the end of the baseline on.

    The microphone hears the host before the network does, so it has the longer delay.
    """
    times_s = np.arange(64 * LENGTH_S) / 64
    voice = voice[: len(times_s)]
    is_guest = (times_s >= BASELINE_S) & ((times_s - BASELINE_S) // TURN_S % 2 == 0)
    host = np.where(is_guest, 0.02 * voice.mean(), voice)
    sources = {
        "tab": voice * is_guest,
        "microphone": np.roll(host, -round(64 * MICROPHONE_EARLIER_S)),
    }
    for name, values in sources.items():
        np.savetxt(folder / f"{name}.csv", np.c_[times_s, values], "%.6f", ",")
    return [part for name in sources for part in ("--speech", str(folder / f"{name}.csv"))]


def until_ended(gauge):
    snapshots = []
    with suppress(ConnectionClosed):
        while not snapshots or snapshots[-1]["showing"] != "ended":
            snapshots.append(json.loads(gauge.recv(120)))
    return snapshots


def cbci_follow(files, monkeypatch):
    """Return what the command prints, and the gauge's reading at each of its steps."""
    readings = []

    def follow_and_read(*arguments):
        following = follow(*arguments)
        readings.extend(MeetingLevels(following.group).timeline())
        return following

    monkeypatch.setattr("analytics.science.speech.recordings.follow", follow_and_read)
    printed = CliRunner().invoke(main, ["follow", *files, "--window", str(WINDOW_S)]).stdout
    return json.loads(printed), readings


@pytest.mark.timeout(300)
def test_two_speakers_who_take_turns_keep_the_gauge_level_as_in_cbci_follow(
    recordings, running, tmp_path, monkeypatch
):
    folder = recordings / "speech"
    people = [*sorted(folder.glob("8ch/*"))[:6], *sorted(folder.glob("4ch/*"))[6:12]]
    speakers = write_two_speakers(read_loudness(folder / "speech.csv").values, tmp_path)
    files = [*map(str, people), *speakers, "--json"]
    own_stack = ["--port", "0", "--no-browser", "--data-dir", tmp_path / "data", "--speed", "100"]

    with running(["replay", *files, *own_stack, "--stay"], tmp_path) as replay:
        with gauge_behind(replay.printed(r"Host +(\S+)")) as gauge:
            snapshots = until_ended(gauge)
        live = json.loads(replay.printed(r'(\{"session".*\})\n'))
    offline, readings = cbci_follow(files, monkeypatch)

    words = [snapshot["speech"]["word"] for snapshot in snapshots]
    assert "similar" in words
    assert "less" not in words
    # A slow viewer gets only the newest snapshot, so look at every figure as well.
    figures = {figure["end_s"]: figure for figure in live["figures"]}
    assert list(figures) == list(range(5, LENGTH_S + 5, 5))
    shown = [figure for end_s, figure in figures.items() if end_s >= BASELINE_S + WINDOW_S]
    assert {figure["state"] for figure in shown} == {"measured"}
    assert min(figure["high"] for figure in shown) >= 1
    assert np.mean([figure["level"] for figure in shown]) >= 0.9

    for seat, person in zip(live["seats"], offline["people"], strict=True):
        steps = [PersonStep(**step) for step in seat["steps"]]
        numbers = range(LENGTH_S // WINDOW_S)
        scores = [mean_score(s for s in steps if 5 * s.step // WINDOW_S == n) for n in numbers]
        assert scores == pytest.approx([w["score"] for w in person["windows"]], abs=1e-5)
        assert seat["delay_s"] == pytest.approx(person["delay_s"])
    assert [window["word"] for window in offline["group"]] == 3 * [None] + 5 * ["similar"]
    for figure, reading in zip(live["figures"], readings, strict=True):
        expected = {"window_s": reading.end_s - reading.start_s, **vars(reading)}
        assert figure == pytest.approx({key: expected[key] for key in figure}, abs=1e-5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("a b --speech speech.csv", "3 or more people"),
        ("a b c a --speech speech.csv", "each given once"),
        ("a b c --speech speech.csv --target 1", "none of --target"),
        ("a b c --speech absent.wav", "absent.wav"),
        ("a b c --speech speech.csv", "speech.csv"),
        ("a b c" + 9 * " --speech speech.csv", "at most 8 sources"),
        ("a b c --target 1", "--standard"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "speech.csv").write_text("time_s,loudness\n")

    done = CliRunner().invoke(main, ["replay", *arguments.split()])

    assert (type(done.exception), cause in done.stderr) == (SystemExit, True), done.stderr
