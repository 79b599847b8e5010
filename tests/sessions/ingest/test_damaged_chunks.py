"""Files of EEG that a power cut or a bad disk has damaged. All the EEG is simulated."""

import io
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
from django.core.files.storage import default_storage
from django.db import connection

from analytics import research
from analytics.exchange import bids
from sessions.ingest import chunks, raw
from sessions.ingest.stream import Stream
from sessions.models import Chunk, Recording
from tests.support import workers
from tests.support.people import client_for, own_data
from tests.support.stored import stored_session
from tests.support.talks import Talk

DAMAGE = {
    "empty": lambda data: b"",
    "zeroed": lambda data: bytes(len(data)),
    "cut short": lambda data: data[: len(data) // 2],
    "zeroed tail": lambda data: data[:4096] + bytes(len(data) - 4096),
    "gone": None,
}


@pytest.fixture
def talk(cohort, redis):
    talk = Talk(cohort, 30)
    talk.seat()
    return talk


def spoil(chunk, damage):
    path = Path(default_storage.path(chunk.name))
    path.write_bytes(damage(path.read_bytes())) if damage else path.unlink()


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_file_is_a_reported_gap_and_the_rest_is_whole(talk, damage):
    for until_s in (10, 20, 30):
        talk.send(until_s)
        workers.advance(talk.session, fuses=False)
    recording, middle = Recording.objects.get(), Chunk.objects.order_by("end_s")[1]
    before = raw.stored_stretch(recording).whole().samples_uv

    spoil(middle, damage)

    after = raw.stored_stretch(recording).whole().samples_uv
    assert np.isnan(after[:, 1500:2000]).all()
    for part in (slice(1000), slice(2000, None)):
        np.testing.assert_array_equal(after[:, part], before[:, part])
    assert raw.damaged_spans(recording) == [(middle.start_s, middle.end_s)]


def test_a_file_of_a_later_version_is_not_taken_for_damage(talk):
    talk.send(10)
    workers.advance(talk.session, fuses=False)
    spoil(chunk := Chunk.objects.get(), lambda data: data.replace(b"EEG\x01", b"EEG\x02", 1))

    with pytest.raises(ValueError, match="not a version 1"):
        chunks.read(chunk)


def test_the_export_and_the_own_download_go_on_and_say_what_is_missing(cohort):
    session = stored_session(cohort, 3, length_s=20)
    recording = Recording.objects.first()
    for chunk in (*recording.chunks.all(), Recording.objects.last().chunks.first()):
        spoil(chunk, DAMAGE["empty"])

    own = own_data(client_for(recording.attendance.participant))
    exported = bids.files(session, list(research.recordings(session)), lambda done: None)
    exported = {name: b"".join(content) for name, content in exported}

    with zipfile.ZipFile(io.BytesIO(own)) as download:
        (name,) = (name for name in download.namelist() if name.endswith("recording.json"))
        assert len(json.loads(download.read(name))["damaged_eeg_s"]) == recording.chunks.count()
    assert b"files were damaged" in exported["README"]
    assert sum(name.endswith(".vhdr") for name in exported) == 2


@pytest.mark.django_db(transaction=True)
def test_the_file_its_folder_and_its_row_are_synced_before_the_acknowledgement(talk, monkeypatch):
    done = []

    def note_safety(execute, sql, *rest):
        if sql.startswith('INSERT INTO "eeg_sessions_chunk"'):
            done.append(connection.connection.execute("PRAGMA synchronous").fetchone())
        return execute(sql, *rest)

    monkeypatch.setattr(os, "fsync", lambda descriptor: done.append(os.fstat(descriptor).st_ino))
    monkeypatch.setattr(
        Stream, "acknowledge", lambda _, own: any(own) and done.append("acknowledged")
    )
    talk.send(10)
    with connection.execute_wrapper(note_safety):
        workers.advance(talk.session, fuses=False)

    file = Path(default_storage.path(Chunk.objects.get().name))
    commit = done.index((2,))
    assert {path.stat().st_ino for path in (file, *file.parents[:3])} <= set(done[:commit])
    assert done.index("acknowledged") == commit + 1
