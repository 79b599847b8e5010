"""Real recordings through bridge, Redis, Celery and Channels."""

import json
import sqlite3
import subprocess
from contextlib import closing

import pytest
from click.testing import CliRunner
from django.conf import settings
from django.test import override_settings
from playwright.sync_api import expect

from analytics.scores import epoch_files
from cbci_web.audiences import replay_tracks
from cbci_web.cli import main
from devices.formats import read_person
from tests.support.commands import CBCI, clean_environment

OWN_STACK = ["--port", "0", "--no-browser"]
SPELLER_CODES = ["--target", "target", "--standard", "standard"]


def live_scores(data_dir, pseudonym):
    with closing(sqlite3.connect(data_dir / "cbci.sqlite3")) as database:
        query = """
            SELECT file.name FROM analytics_epochfile file
            JOIN eeg_sessions_attendance seat ON seat.recording_id = file.recording_id
            JOIN participants_participant person ON person.id = seat.participant_id
            WHERE person.pseudonym = ? ORDER BY file.from_s"""
        names = [name for (name,) in database.execute(query, [pseudonym])]
    with override_settings(STORAGES={"default": storage_in(data_dir)}):
        epochs = [epoch for name in names for epoch in epoch_files.read_file(0, name, False)]
    return [(epoch.code, epoch.llr) for epoch in epochs if epoch.block == "meeting"]


def storage_in(data_dir):
    return settings.STORAGES["default"] | {"OPTIONS": {"location": data_dir / "files"}}


def offline_scores(runs, codes):
    arguments = ["score", "--calibrate", runs[0], "--apply", *runs[1:], *codes, "--json"]
    return json.loads(CliRunner().invoke(main, list(map(str, arguments))).stdout)


def assert_same_scores(live, offline):
    assert [code for code, _ in live] == [event["code"] for event in offline]
    assert [llr for _, llr in live] == pytest.approx([e["llr"] for e in offline], abs=1e-6)
    assert sum(llr != 0 for _, llr in live) > len(live) / 2


def test_the_gauge_moves_while_real_recordings_are_replayed(recordings, tmp_path, visit, running):
    people = sorted((recordings / "speller-8ch").iterdir())
    options = [
        *SPELLER_CODES,
        *OWN_STACK,
        "--speed",
        "5",
        "--data-dir",
        tmp_path / "data",
        "--stay",
    ]

    with running(["replay", *people, *options], tmp_path) as replay:
        page = visit(replay.printed(r"Host +(\S+)"))
        expect(page.locator("[data-headline]")).to_have_text(
            "Most are paying attention", timeout=90_000
        )
        expect(page.locator("[data-origin]")).to_have_text("Assembled")
        expect(page.locator(".gauge")).to_contain_text(
            "6 seats are filled from the recordings of 3"
        )
        share = page.locator("[data-share]")
        first = share.inner_text()
        page.wait_for_function(
            "([figure, first]) => /%/.test(figure.textContent) && figure.textContent !== first",
            arg=[share.element_handle(), first],
        )
        expect(page.locator("[data-headline]")).to_have_text(
            "The session has ended", timeout=90_000
        )
        assert int(replay.printed(r"on average (\d+)% attending")) >= 80

    for person in people:
        pseudonym = replay.printed(rf"(P-\w+)  {person.name}:")
        offline = offline_scores(sorted(person.iterdir()), SPELLER_CODES)
        assert_same_scores(live_scores(tmp_path / "data", pseudonym), offline["events"])


@pytest.mark.parametrize("learning", [[], ["--learn"]])
def test_a_fast_replay_of_muse_runs_scores_as_cbci_score_does(recordings, tmp_path, learning):
    runs = sorted((recordings / "muse-visual/p1").iterdir())[:3]
    (tmp_path / "p1").mkdir()
    for run in runs:
        (tmp_path / "p1" / run.name).write_bytes(run.read_bytes())
    codes = ["--target", "2", "--standard", "1", *learning]
    options = [
        *OWN_STACK,
        "--seats",
        "3",
        "--speed",
        "200",
        "--data-dir",
        tmp_path / "data",
        "--json",
    ]

    done = subprocess.run(
        [*CBCI, "replay", tmp_path / "p1", *codes, *options],
        capture_output=True,
        env=clean_environment(),
        check=True,
    )

    report, offline = json.loads(done.stdout), offline_scores(runs, codes)
    seat = report["seats"][0]
    assert seat["auc"] == pytest.approx(offline["calibration"]["auc"])
    assert_same_scores(live_scores(tmp_path / "data", seat["pseudonym"]), offline["events"])
    targets = sum(event["code"] == "2" for event in offline["events"])
    assert [estimate["probe"] for estimate in report["estimates"]] == list(range(targets))


def test_seats_that_share_a_person_never_share_an_epoch_in_a_probe(recordings):
    runs = read_person(recordings / "speller-8ch/p1")
    person = replay_tracks.prepare("p1", runs, ["target"], ["standard"], None)

    tracks = replay_tracks.assemble([person], seats=5)

    targets = [
        [mark.sample for piece in track.meeting for mark in piece.markers if mark.code == "target"]
        for track in tracks
    ]
    assert len(targets[0]) == person.targets
    assert all(len(set(probe)) == 5 for probe in zip(*targets, strict=True))


def test_an_unknown_code_is_refused_before_anything_starts(recordings):
    person = str(recordings / "speller-8ch/p1")

    done = CliRunner().invoke(main, ["replay", person, "--target", "9", "--standard", "standard"])

    assert done.exit_code == 1
    assert "The events there are" in done.stderr
