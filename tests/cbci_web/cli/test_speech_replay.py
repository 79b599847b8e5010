"""Real listeners and their speech, through bridge, Redis, Celery and the database."""

import json
import subprocess

import pytest
from click.testing import CliRunner

from analytics.science.speech import PersonStep, mean_score
from cbci_web.cli import main
from tests.support.commands import CBCI, clean_environment

# The first is the gauge's window for five people.
WINDOW_S, LENGTH_S = 120, 360


def test_a_replay_gives_the_numbers_of_cbci_follow(recordings, tmp_path):
    folder = recordings / "speech"
    people = [*sorted(folder.glob("8ch/*"))[:3], *sorted(folder.glob("4ch/*"))[3:5]]
    speech = tmp_path / "speech.csv"
    speech.write_text("\n".join((folder / "speech.csv").read_text().split()[: 1 + 64 * LENGTH_S]))
    files = [*map(str, people), "--speech", str(speech), "--json"]
    own_stack = ["--port", "0", "--no-browser", "--data-dir", tmp_path / "data", "--speed", "100"]

    done = subprocess.run(
        [*CBCI, "replay", *files, *own_stack], capture_output=True, env=clean_environment()
    )
    followed = CliRunner().invoke(main, ["follow", *files, "--window", str(WINDOW_S)])

    assert done.returncode == 0, done.stderr.decode()
    live, offline = json.loads(done.stdout), json.loads(followed.stdout)
    for seat, person in zip(live["seats"], offline["people"], strict=True):
        steps = [PersonStep(**step) for step in seat["steps"]]
        scores = [mean_score(s for s in steps if 5 * s.step // WINDOW_S == n) for n in range(3)]
        assert scores == pytest.approx([w["score"] for w in person["windows"]], abs=1e-5)
        assert seat["delay_s"] == pytest.approx(person["delay_s"])
    figures = {figure["end_s"]: figure for figure in live["figures"]}
    assert list(figures) == list(range(5, LENGTH_S + 5, 5))
    assert [window["state"] for window in offline["group"]] == ["learning", "measured", "measured"]
    for window in offline["group"]:
        figure = figures[window.pop("start_s") + WINDOW_S]
        assert {key: figure[key] for key in window} == pytest.approx(window, abs=1e-5)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("a b --speech speech.csv", "3 or more people"),
        ("a b c a --speech speech.csv", "each given once"),
        ("a b c --speech speech.csv --target 1", "none of --target"),
        ("a b c --speech absent.wav", "absent.wav"),
        ("a b c --speech speech.csv", "speech.csv"),
        ("a b c --target 1", "--standard"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "speech.csv").write_text("time_s,loudness\n")

    done = CliRunner().invoke(main, ["replay", *arguments.split()])

    assert (type(done.exception), cause in done.stderr) == (SystemExit, True), done.stderr
