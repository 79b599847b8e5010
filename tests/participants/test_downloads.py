import io
import json
import os
import tracemalloc
from zipfile import ZipFile

import pytest
from django.core.files.storage import default_storage
from django.urls import reverse
from django.utils import timezone

from devices import registry
from participants import consent, erasure, own_download
from participants.downloads import as_zip, attachment
from participants.models import Action, AuditEntry, OwnDownload, Purpose
from participants.signals import collecting_data
from tests.support.people import client_for, own_data


async def test_a_large_zip_goes_out_under_asgi_in_bounded_memory(async_rf, tmp_path):
    block = os.urandom(2**18)
    files = ((f"{n}.bin", (block for _ in range(32))) for n in range(3))
    response = attachment(async_rf.get("/"), "big.zip", as_zip(files), "application/zip")

    tracemalloc.start()
    with (tmp_path / "big.zip").open("wb") as received:
        async for part in response:
            received.write(part)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    assert peak < 4 * 2**20
    with ZipFile(tmp_path / "big.zip") as archive:
        assert [archive.read(name) == block * 32 for name in archive.namelist()] == [True] * 3


def test_a_file_name_cannot_break_out_of_its_header(rf):
    response = attachment(rf.get("/"), 'a"\r\nb.csv', [], "text/csv")

    assert response["Content-Disposition"] == r'attachment; filename="a\" b.csv"'


def test_a_participant_downloads_what_every_app_holds_of_them_alone(volunteer, participant):
    def collect(participant, **_):
        return [("extra/who.txt", [b"of ", participant.pseudonym.encode()])]

    collecting_data.connect(collect)
    registry.register(volunteer)
    registry.register(participant)

    archive = ZipFile(io.BytesIO(own_data(client_for(volunteer))))
    collecting_data.disconnect(collect)

    assert json.loads(archive.read("profile.json"))["email"] == "zoe@example.org"
    assert b"[YES] Keeping raw EEG" in archive.read("consent/answer-1.txt")
    assert len(archive.read("devices.csv").splitlines()) == 2
    assert archive.read("extra/who.txt").decode() == f"of {volunteer.pseudonym}"
    assert participant.pseudonym.encode() not in archive.read("audit-log.csv")
    assert AuditEntry.objects.first().action == Action.EXPORTED


@pytest.mark.consent
@pytest.mark.parametrize("cause", ["narrowed consent", "erasure", "age"])
def test_a_prepared_copy_is_deleted(volunteer, redis, django_capture_on_commit_callbacks, cause):
    own_data(client_for(volunteer))
    name = OwnDownload.objects.get().name
    own_download.delete_old()
    assert default_storage.exists(name)

    with django_capture_on_commit_callbacks(execute=True):
        if cause == "erasure":
            erasure.erase(volunteer)
        elif cause == "age":
            OwnDownload.objects.update(asked_at=timezone.now() - own_download.KEPT_FOR)
            own_download.delete_old()
        else:
            consent.give(volunteer, consent.current_form(volunteer.cohort), [Purpose.LIVE])

    assert not default_storage.exists(name)


def test_a_double_click_makes_one_copy_and_a_fault_is_told(volunteer, monkeypatch):
    browser = client_for(volunteer)
    waiting = browser.get(reverse("my-data"))
    again = browser.post(reverse("my-data"), follow=True)
    assert again.context["download"] == waiting.context["download"]
    assert "being prepared" in browser.get(reverse("my-data-file"), follow=True).text

    monkeypatch.setattr(default_storage, "save", lambda *_: 1 / 0)
    own_download.write(waiting.context["download"].pk)

    assert "A fault on our side" in browser.get(reverse("my-data")).text


def test_a_copy_that_is_finished_after_an_erasure_is_not_kept(volunteer, redis):
    copy, _ = own_download.ask_for(volunteer, own_download.KEPT_FOR)

    def erase_meanwhile(**_):
        erasure.erase(volunteer)
        return []

    collecting_data.connect(erase_meanwhile)
    own_download.write(copy.pk)
    collecting_data.disconnect(erase_meanwhile)

    assert not default_storage.exists(copy.name)
