import pytest
from django.core.files.storage import default_storage
from django.urls import reverse
from playwright.sync_api import expect

from analytics.exchange import drafts, tasks, uploads
from analytics.models import Job
from participants.downloads import as_zip
from sessions.models import Recording, Session
from tests.support import workers
from tests.support.people import client_for, make_staff


def test_an_analyst_uploads_an_administrator_vouches_and_the_analyst_exports(
    stack, visit, analyst, administrator, simulated
):
    page = visit(stack + reverse("import-list"), analyst)
    page.get_by_role("link", name="Upload recordings").click()
    page.get_by_label("Title of the new session").fill("Pilot")
    page.get_by_label("Recordings").set_input_files(simulated)
    page.get_by_role("button", name="Upload and preview").click()
    page.get_by_label("What 2 is").select_option("target")
    page.get_by_label("What 1 is").select_option("standard")
    page.get_by_role("button", name="Continue").click()
    expect(page.get_by_role("status")).to_contain_text("ask an administrator")

    office = visit(page.url, administrator)
    office.get_by_label("On what basis").fill("Form B")
    office.get_by_label("Research analysis").check()
    office.get_by_role("button", name="Record the basis").click()
    expect(office.get_by_role("heading", name="Imported 3 people")).to_be_visible(timeout=60_000)

    page.goto(stack + reverse("session-exports", args=[Session.objects.get().pk]))
    page.get_by_role("button", name="Prepare the archive").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the archive").click()
    assert download.value.suggested_filename == "pilot-bids.zip"
    assert download.value.path().stat().st_size > 1_000_000


@pytest.mark.consent
def test_nothing_is_imported_until_an_administrator_vouches(upload, simulated, cohort):
    sent = upload(simulated[:1])
    sent.answer(["2"], ["1"])
    colleague = client_for(make_staff("analyst", cohort, "colleague@example.org"))

    tasks.import_upload(sent.pk)

    assert sent.analyst.post(reverse("import-basis", args=[sent.pk])).status_code == 403
    assert colleague.get(sent.url).status_code == 404
    assert "must cover both" in sent.record_consent_basis(["live", "research"]).text
    assert "field is required" in sent.record_consent_basis(basis=" ").text
    assert "answers changed" in sent.record_consent_basis(seen="an earlier plan").text
    assert (sent.job.state, Session.objects.count()) == ("draft", 0)


def test_the_preview_asks_for_the_rate_and_the_unit_and_finds_the_events(upload, simulated):
    rows = [line.split(",") for line in simulated[0].read_text().splitlines()[1:5000]]
    volts = "Cz;Pz\n" + "\n".join(f"{float(r[3]) / 1e6};{float(r[5]) / 1e6}" for r in rows)
    events = b"onset,code\n2,rare\n3,usual\n12,rare\n13,usual\n"
    sent = upload([("eeg.csv", volts.encode("utf-16")), ("my events.csv", events)])

    assert "no sampling rate" in sent.page().text
    sent.answer(rate_hz=250)
    assert "probably volts" in sent.page().text
    sent.answer(unit="V")
    assert "2 channels: Cz, Pz" in sent.page().text
    sent.finish(["rare"], ["usual"])

    assert Recording.objects.get().rate_hz == 250
    assert sum(epoch.is_target for epoch in workers.stored_epochs()) == 2


def test_codes_that_name_their_own_role_are_suggested_for_it(upload):
    eeg = "time,Cz\n" + "\n".join(f"{n / 100},{n % 7}" for n in range(1000))
    events = b"onset,code\n2,Target\n3,NonTarget\n4,pause\n"
    form = upload([("eeg.csv", eeg.encode()), ("events.csv", events)]).page().context["form"]

    suggested = {code: field.value() for code, _, field in form.code_rows}
    assert suggested == {"Target": "target", "NonTarget": "standard", "pause": None}


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ({}, "Say which code is the target"),
        ({"target": ["2"], "without_events": "on"}, "not both"),
        ({"person_0": ""}, "Name at least one person"),
        ({"channels": "T7"}, "has no channel T7"),
    ],
)
def test_answers_that_cannot_work_are_refused(upload, simulated, answers, message):
    sent = upload(simulated[:1])

    assert message in sent.answer(**answers).text
    assert sent.page().context["step"] == "questions"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.zip", b"".join(as_zip([("../b.csv", [b"1"])])), "leads outside"),
        ("a.zip", b"no archive", "is damaged"),
        ("a.eeg", b"1234", "Open its .vhdr"),
        ("<b>.docx", b"1234", "&lt;b&gt;.docx: Its type is not"),
    ],
    ids=["escaping", "damaged", "part", "unknown"],
)
def test_a_bad_upload_gets_its_cause(upload, name, content, message):
    assert message in upload([(name, content)]).page().text


def test_every_real_file_is_previewed_or_gets_its_cause(upload, recordings):
    files = [*(recordings / "formats").iterdir(), *(recordings / "digits-3ch").glob("Tachov*")]

    found = drafts.preview_of(upload(files).job)

    errors = {run.name: run.error for run in found.runs if run.error}
    assert len(found.runs) == 10
    assert set(errors) == {"mind-monitor-1hz.csv", "minimal.xdf"}
    assert all("too slow" in error for error in errors.values())


def test_uploads_are_limited_and_can_be_discarded(
    upload, monkeypatch, django_capture_on_commit_callbacks
):
    monkeypatch.setattr(uploads, "LARGEST_BYTES", 10)
    monkeypatch.setattr(drafts, "MOST_WAITING_EACH", 1)
    file = ("a.csv", b"1,2")

    assert "An upload is at most" in upload([("a.csv", b"1" * 11)]).response.text
    assert "Two files are called" in upload([file, file]).response.text
    sent = upload([file])
    assert "Discard one first" in upload([file]).response.text
    assert default_storage.exists(kept := f"{sent.job.folder}/0")
    with django_capture_on_commit_callbacks(execute=True):
        sent.analyst.post(reverse("import-discard", args=[sent.pk]))
    assert not default_storage.exists(kept)
    assert not Job.objects.exists()


def test_swapped_codes_get_a_warning_and_the_import_can_be_deleted(upload, simulated, cohort):
    sent = upload(simulated[:2])
    sent.answer(["1"], ["2"])
    assert "may be swapped" in sent.page().text
    sent.record_consent_basis()
    tasks.import_upload(sent.pk)
    assert "may be swapped" in sent.page().text

    sent.administrator.post(reverse("import-delete", args=[sent.pk]))

    assert not Session.objects.exists()
    assert not cohort.participants.exists()
    assert not Recording.objects.exists()


def test_a_session_is_offered_only_to_someone_who_may_open_it(upload, simulated, analyst):
    sent = upload(simulated[:1])
    sent.finish(["2"], ["1"])
    assert "Open the session" in sent.page().text

    analyst.set_roles(["analyst", "administrator"])
    analyst.save()

    assert "Open the session" not in client_for(analyst).get(sent.url).text
