"""A person's epochs in storage, and the merging of a live session's small files."""

from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest
from django.core.files.storage import default_storage

from analytics import tasks
from analytics.models import EpochFile
from analytics.scores import epoch_files
from cbci_web.operations import backup
from sessions.ingest import raw
from sessions.models import Chunk
from tests.support import workers


@pytest.fixture
def recording(office):
    room = office.room()
    person = room.enter()
    room.calibrate(person)
    room.start()
    room.wait(30, step_s=5)
    room.end()
    return person.recording


def merge(recording):
    tasks.merge_files(recording.attendance.session_id)


def eeg_of(frames):
    return np.concatenate([frame.samples for frame in frames])


@pytest.mark.django_db(transaction=True)
def test_merging_leaves_few_files_and_changes_nothing_even_for_a_reader_under_way(recording):
    epochs, eeg = workers.stored_epochs(), eeg_of(raw.stored_frames(recording))
    assert EpochFile.objects.count() > 6
    reading = raw.stored_frames(recording)
    first = next(reading)

    merge(recording)

    assert max(EpochFile.objects.count(), Chunk.objects.count()) <= 2
    assert len(default_storage.listdir(epoch_files.own_folder(recording))[1]) <= 2
    assert workers.stored_epochs() == epochs
    np.testing.assert_array_equal(eeg_of([first, *reading]), eeg)


@pytest.mark.django_db(transaction=True)
def test_a_backup_during_a_merge_has_every_file_that_it_names(recording, tmp_path, monkeypatch):
    copy = backup._copy

    def merge_first(*arguments):
        monkeypatch.undo()
        merge(recording)
        return copy(*arguments)

    monkeypatch.setattr(backup, "_copy", merge_first)
    backup.write(tmp_path / "backup.zip")

    with ZipFile(tmp_path / "backup.zip") as archive:
        for file in (*EpochFile.objects.all(), *Chunk.objects.all()):
            assert f"files/{file.name}" in archive.namelist()
            assert file.name.encode() in archive.read("database")


@pytest.mark.parametrize("kept_bytes", [0, 5, 12, 40, -1])
def test_a_damaged_file_is_a_logged_gap_and_is_not_merged(recording, caplog, kept_bytes):
    epochs, file = workers.stored_epochs(), EpochFile.objects.latest("from_s")
    path = Path(default_storage.path(file.name))
    path.write_bytes(path.read_bytes()[:kept_bytes])

    merge(recording)

    assert workers.stored_epochs() == [epoch for epoch in epochs if epoch.onset_s < file.from_s]
    assert "is damaged" in caplog.text
    assert EpochFile.objects.filter(pk=file.pk).exists()


def test_a_file_of_a_later_version_is_not_taken_for_damage(recording):
    path = Path(default_storage.path(EpochFile.objects.first().name))
    path.write_bytes(path.read_bytes().replace(b"EPOCHS\x01", b"EPOCHS\x02", 1))

    with pytest.raises(ValueError, match="not a version 1"):
        workers.stored_epochs()
