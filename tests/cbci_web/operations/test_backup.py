import json
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

import pytest

from tests.support.commands import CBCI, clean_environment
from tests.support.rehearsal import inside

RELEASES = sorted((Path(__file__).parents[2] / "fixtures").glob("simulated-*.zip"))


def cbci(*arguments, data_dir):
    command = [*CBCI, *arguments, "--data-dir", data_dir]
    return subprocess.run(command, env=clean_environment(), capture_output=True, text=True)


def look(data_dir, how):
    return inside({"CBCI_DATA_DIR": str(data_dir)}, how)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_what_a_release_stored_opens_whole_and_survives_another_round_trip(release, installation):
    first, second, again = (
        installation / "first",
        installation / "second",
        installation / "again.zip",
    )

    assert cbci("restore", release, data_dir=first).returncode == 0
    assert cbci("backup", again, data_dir=first).returncode == 0
    assert cbci("restore", again, data_dir=second).returncode == 0

    stored, found = json.loads(release.with_suffix(".json").read_text()), look(second, "contents")
    assert (found["eeg"], found["estimates"]) == (stored["eeg"], stored["estimates"])
    assert stored["rows"].items() <= found["rows"].items()
    opened = look(second, "open")
    assert set(opened["statuses"]) == {200}
    assert opened["worst_llr_change"] < 1e-6
    if release.stem == "simulated-0.3.0":  # It stored a talk as one series, with no name.
        assert opened["loudness_s"] == {"sound": 200}
    assert again.stat().st_mode & 0o077 == 0
    assert "already has a database" in cbci("restore", release, data_dir=first).stderr
    assert "exists" in cbci("backup", again, data_dir=first).stderr


def altered(target, name, change):
    with ZipFile(RELEASES[0]) as good, ZipFile(target, "w") as copy:
        members = {member: good.read(member) for member in good.namelist()}
        members[name] = change(members.get(name))
        for member, data in members.items():
            copy.writestr(member, data)


def from_the_future(manifest):
    return json.dumps({**json.loads(manifest), "migrations": [["analytics", "9999_later"]]})


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: path.write_bytes(RELEASES[0].read_bytes()[:-500]), "is damaged"),
        (lambda path: altered(path, "manifest.json", from_the_future), "or later"),
        (lambda path: altered(path, "files/../outside", lambda _: b"x"), "is damaged"),
    ],
    ids=["cut short", "newer", "leaves its folder"],
)
def test_a_bad_backup_is_refused_before_anything_is_written(installation, make, cause):
    make(installation / "bad.zip")

    done = cbci("restore", installation / "bad.zip", data_dir=installation / "data")

    assert (done.returncode, cause in done.stderr) == (1, True)
    assert "Traceback" not in done.stderr
    assert not {"files", "outside"} & {path.name for path in (installation / "data").iterdir()}


def test_an_upgrade_leaves_no_posterior_in_the_file_and_every_figure_as_it_was(installation):
    def rows(database, columns):
        with closing(sqlite3.connect(database)) as connection:
            return connection.execute(f"SELECT {columns} FROM analytics_estimate").fetchall()

    figures = "id, people, share, low, high, p_majority, is_informative, target_trace"
    before = ZipFile(RELEASES[0]).extract("database", installation)
    posteriors = [posterior for (posterior,) in rows(before, "posterior") if posterior]
    assert posteriors

    assert cbci("restore", RELEASES[0], data_dir=installation / "data").returncode == 0

    files = list((installation / "data").glob("*.sqlite3*"))
    assert not any(posterior in file.read_bytes() for file in files for posterior in posteriors)
    assert rows(min(files), figures) == rows(before, figures)
