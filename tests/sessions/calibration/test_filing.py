import pytest
from django.core.files.storage import default_storage

from participants import erasure
from sessions import storage
from sessions.calibration import filing
from sessions.models import Calibration, HistoryEntry, Session


@pytest.fixture
def person(office):
    (participant,) = office.calibrated(1)
    return participant


def documents():
    return [row.document for model in (Calibration, HistoryEntry) for row in model.objects.all()]


def files_of(participant_id):
    return storage.listing(filing.folder_of(participant_id))[1]


def test_filed_models_read_the_same_and_serve_the_next_meeting(office, person):
    before = documents()

    filing.file_away(Session.objects.get())

    assert documents() == before
    assert len(files_of(person.pk)) == len(before) >= 2
    assert not any(row.unfiled for m in (Calibration, HistoryEntry) for row in m.objects.all())
    room = office.room()
    again = room.enter(person)
    again.press("come-back")
    room.work()
    assert again.model.rests_on == "It rests on 1 earlier calibration."


@pytest.mark.consent
def test_a_file_goes_with_its_row(person, django_capture_on_commit_callbacks):
    filing.file_away(Session.objects.get())

    with django_capture_on_commit_callbacks(execute=True):
        HistoryEntry.objects.all().delete()

    assert len(files_of(person.pk)) == Calibration.objects.count()
    erasure.erase(person)
    assert not files_of(person.pk)


@pytest.mark.consent
def test_a_model_that_is_emptied_while_its_file_is_written_stays_empty(person, monkeypatch):
    HistoryEntry.objects.all().delete()
    monkeypatch.setattr(storage, "sync", lambda _: Calibration.objects.update(unfiled={}))

    filing.file_away(Session.objects.get())

    assert not any(documents())
    assert not files_of(person.pk)


def test_a_lost_file_reads_as_empty(person, caplog):
    filing.file_away(Session.objects.get())
    entry = HistoryEntry.objects.get()
    default_storage.delete(entry.file)

    assert entry.document == {}
    assert "lost or damaged" in caplog.text
