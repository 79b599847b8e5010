import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from uuid import uuid4
from zipfile import ZipFile

import pytest
from django.conf import settings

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

    assert cbci("restore", release, "--nothing-since", data_dir=first).returncode == 0
    assert cbci("backup", again, data_dir=first).returncode == 0
    assert cbci("restore", again, "--ledger", first, data_dir=second).returncode == 0

    stored, found = json.loads(release.with_suffix(".json").read_text()), look(second, "contents")
    assert (found["eeg"], found["estimates"]) == (stored["eeg"], stored["estimates"])
    stored["rows"]["participants.AuditEntry"] += 3  # Two restores, and one confirmation.
    stored["rows"]["participants.Restore"] = 2
    # Earlier releases had a row for each event and epoch.
    events, epochs = (
        stored["rows"].pop(name, None) for name in ("eeg_sessions.Event", "analytics.Epoch")
    )
    assert found["epochs"] == stored.get("epochs", [events, epochs])
    assert stored["rows"].items() <= found["rows"].items()
    assert found["evidence"] == stored.get("evidence", found["evidence"])
    opened = look(second, "open")
    assert set(opened["statuses"]) == {200}
    assert opened["worst_llr_change"] < 1e-6
    if release.stem == "simulated-0.3.0":  # It stored a talk as one series, with no name.
        assert opened["loudness_s"] == {"sound": 200}
    assert again.stat().st_mode & 0o077 == 0
    assert "already has a database" in cbci("restore", release, data_dir=first).stderr
    assert "exists" in cbci("backup", again, data_dir=first).stderr


def test_a_restore_is_closed_until_the_ledger_repeats_what_was_decided_since(installation):
    old, new, file = installation / "old", installation / "new", installation / "backup.zip"
    cbci("restore", RELEASES[-1], "--nothing-since", data_dir=old)
    cbci("backup", file, data_dir=old)
    decided = look(old, "decide")
    export = ["export", str(uuid4()), "scores", "--analyst", "analyst@example.org"]

    unguarded = cbci("restore", file, data_dir=new)

    assert (unguarded.returncode, "There was no ledger" in unguarded.stdout) == (0, True)
    assert "restored from a backup" in cbci(*export, data_dir=new).stderr
    assert list((new / "files/eeg" / decided["withdrawn"]).rglob("*.chunk"))
    assert "already has a database" in cbci("restore", RELEASES[0], data_dir=new).stderr

    replayed = cbci("restore", file, "--ledger", old / "ledger", data_dir=new)

    assert ("The server is open" in replayed.stdout, replayed.stderr) == (True, "")
    assert "have no session" in cbci(*export, data_dir=new).stderr
    assert not list((new / "files/eeg" / decided["withdrawn"]).rglob("*.chunk"))
    left = [bytes(p) + p.read_bytes() for p in new.rglob("*") if p.is_file()]
    assert not [word for word in decided["erased"] if any(word.encode() in x for x in left)]
    assert look(new, "contents")["rows"]["analytics.ApiToken"] == 0


def test_an_interrupted_restore_serves_nothing_until_it_is_finished(installation, redis):
    folder = installation / "data"
    dying = "from cbci_web.cli import main; import django.core.management as m, os; "
    dying += "m.call_command = lambda *_, **__: os._exit(9); main()"
    arguments = ["restore", RELEASES[0], "--data-dir", folder]
    environment = clean_environment(REDIS_URL=settings.REDIS_URL)
    died = subprocess.run([sys.executable, "-c", dying, *arguments], env=environment)
    assert died.returncode == 9

    assert "has not finished" in cbci("migrate", data_dir=folder).stderr
    assert "stay closed" in cbci("restore", RELEASES[0], data_dir=folder).stdout
    assert cbci("migrate", data_dir=folder).returncode == 0


def test_a_file_that_is_no_ledger_is_refused_before_anything_is_written(installation):
    done = cbci("restore", RELEASES[0], "--ledger", RELEASES[0], data_dir=installation)

    assert (done.returncode, "is not a ledger" in done.stderr) == (1, True)
    assert not (installation / "files").exists()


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
