import errno
import json
import os
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest
from django.urls import reverse

from participants import consent, erasure, ledger, ledger_file
from participants.ledger_file import Entry, Kind, LedgerError
from participants.models import Purpose
from sessions.participation import pending_stops
from tests.support.people import client_for

pytestmark = pytest.mark.consent

BACKUP = ledger.key("a manifest")


@pytest.fixture(autouse=True)
def path(settings, tmp_path):
    settings.LEDGER = tmp_path / "ledger"
    return settings.LEDGER


def write(*kinds):
    entries = [Entry.note(kind, BACKUP) for kind in kinds]
    ledger_file.append(entries)
    return entries


def test_it_has_a_version_and_nothing_that_names_a_person(volunteer, redis, path):
    names = [volunteer.name, volunteer.email, volunteer.pseudonym, volunteer.cohort.name]
    names += [str(volunteer.pk), volunteer.pk.hex]

    receipt = erasure.erase(volunteer)

    lines = [json.loads(line) for line in path.read_text().splitlines()]
    assert [(line["version"], line["kind"]) for line in lines] == [(1, "withdrawn"), (1, "erased")]
    assert lines[1].keys() == {"version", "id", "at", "kind", "subject"}
    assert lines[1]["id"] == str(receipt)
    assert not [name for name in names if name in path.read_text()]
    assert path.stat().st_mode & 0o077 == 0


def test_agreeing_to_more_is_no_entry(newcomer, path):
    form = consent.current_form(newcomer.cohort)
    consent.give(newcomer, form, [Purpose.LIVE])
    consent.give(newcomer, form, list(Purpose))

    assert not path.exists()


def test_writers_at_the_same_time_lose_nothing():
    with ThreadPoolExecutor(8) as writers:  # Each opens the file for itself, as a process does.
        written = list(writers.map(lambda _: write(Kind.ERASED)[0], range(64)))

    contents = ledger_file.read_own()
    assert (set(contents.decisions), contents.damaged_lines) == (set(written), [])


def test_a_line_that_was_cut_short_spoils_no_other_but_is_a_gap(path):
    _, before, _ = write(Kind.BACKUP, Kind.ERASED, Kind.WITHDRAWN)
    assert BACKUP in ledger_file.read(path).backups
    path.write_bytes(path.read_bytes()[:-20])

    after = write(Kind.ERASED)

    contents = ledger_file.read(path)
    assert contents.decisions == [before, *after]
    assert (contents.damaged_lines, contents.backups) == ([3], {})


def test_a_write_that_fails_leaves_the_file_as_it_was(path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    write(Kind.BACKUP)
    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", fail)

    with pytest.raises(LedgerError, match="No space left"):
        write(Kind.ERASED)
    assert path.read_bytes() == before


def test_it_is_read_from_its_data_folder_and_after_windows_has_saved_it(path):
    written = write(Kind.ERASED, Kind.WITHDRAWN)
    path.write_text(path.read_text() + "\n", encoding="utf-8-sig", newline="\r\n")

    contents = ledger_file.read(path.parent)
    assert (contents.decisions, contents.damaged_lines) == (written, [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "is empty"), ("name,email\n[1]\n", "not a ledger"), ('{"version": 2}', "later version")],
)
def test_another_file_is_refused(path, text, cause):
    path.write_text(text)

    with pytest.raises(LedgerError, match=cause):
        ledger_file.read(path)


def test_without_a_file_it_is_a_folder_in_the_storage(settings, tmp_path):
    settings.LEDGER = None
    storage = settings.STORAGES["default"] | {"OPTIONS": {"location": tmp_path}}
    settings.STORAGES = settings.STORAGES | {"default": storage}
    assert ledger_file.read_own().last is None

    written = write(Kind.ERASED) + write(Kind.WITHDRAWN, Kind.ERASED)

    assert ledger_file.read_own().decisions == written
    assert ledger_file.read(tmp_path / "ledger").decisions == written


def test_nobody_is_told_done_while_it_cannot_be_written(volunteer, office, redis, settings, path):
    settings.LEDGER = path / str(uuid4()) / "ledger"

    for_them = office.post(reverse("participant-withdraw", args=[volunteer.pk]))
    own = client_for(volunteer).post(reverse("my-withdraw"))

    assert (for_them.status_code, own.status_code) == (503, 503)
    assert "cannot write to its ledger" in for_them.text
    settings.LEDGER = path
    pending_stops.settle()
    assert consent.standing(volunteer) is None
    assert [entry.kind for entry in ledger_file.read_own().decisions] == [Kind.WITHDRAWN]
