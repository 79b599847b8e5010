import csv
import io
import re
from zipfile import ZipFile

import numpy as np
import pytest
from django.urls import reverse
from mne_bids import find_matching_paths, read_raw_bids

from analytics import research
from analytics.exchange import tasks
from analytics.figures import history
from analytics.models import Job
from participants import consent
from participants.models import AuditEntry, Purpose
from sessions.models import Recording
from tests.support import workers
from tests.support.people import client_for, make_participant
from tests.support.stored import stored_session

pytestmark = pytest.mark.usefixtures("own_storage")


@pytest.fixture
def people(cohort):
    choices = [list(Purpose), [Purpose.LIVE, Purpose.RESEARCH], [Purpose.LIVE, Purpose.KEEP_RAW]]
    return [make_participant(cohort, purposes) for purposes in choices]


@pytest.fixture
def session(cohort, people):
    return stored_session(cohort, people, length_s=30)


@pytest.fixture
def download(analyst, session):
    client = client_for(analyst)

    def download(name, prepare=False):
        if prepare:
            client.post(reverse("session-exports", args=[session.pk]))
            tasks.write_archive(Job.objects.get().pk)
        response = client.get(reverse("session-download", args=[session.pk, name]), follow=True)
        return response.getvalue()

    return download


def table(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def test_estimates_are_the_timeline_and_a_label_is_no_formula(session, people, download):
    consent.record_basis(people[2], "A test", list(Purpose))
    session.marks.update(label="=1+1")

    rows = table(download("estimates"))

    shares = [float(row["share"]) if row["share"] else None for row in rows]
    assert shares == [point.share for point in history.timeline(session)]
    assert {(row["agenda_item"], row["origin"]) for row in rows} == {("'=1+1", "Simulated")}
    assert {row["counted"] for row in rows} == {"everyone"}


@pytest.mark.consent
def test_scores_are_of_those_who_agree_to_research_and_are_audited(session, people, download):
    rows = table(download("scores"))

    events = workers.stored_epochs(attendance__participant=people[0])
    own = [row["llr"] for row in rows if row["pseudonym"] == people[0].pseudonym and row["llr"]]
    assert list(map(float, own)) == [event.llr for event in events if event.block == "meeting"]
    assert {row["pseudonym"] for row in rows} == {person.pseudonym for person in people[:2]}
    assert AuditEntry.objects.get(action="exported").actor == "analyst@example.org"


def test_mne_bids_and_the_import_read_back_the_same_samples_and_events(
    session, people, download, upload, tmp_path
):
    recording = Recording.objects.get(attendance__participant=people[0])
    recording.channels[0] = "Fz, left µ"
    recording.channels[1] = "VEOG"
    recording.save()
    odd = {"block": "choice", "code": "row 3, left"}
    workers.change_epochs(odd, lambda epoch: epoch.probe == 1, pk=recording.pk)
    recording.chunks.order_by("end_s")[1].delete()
    whole = research.load(recording)

    archive = download("bids", prepare=True)

    ZipFile(io.BytesIO(archive)).extractall(tmp_path)
    (path,) = find_matching_paths(tmp_path, extensions=".vhdr")
    raw = read_raw_bids(path, verbose="error")
    assert np.isnan(whole.eeg.samples_uv).any()
    for kind, samples_uv in (("eeg", whole.eeg.samples_uv), ("eog", whole.eeg.eog_uv)):
        np.testing.assert_array_equal(raw.get_data(kind, units="uV").astype("f4"), samples_uv)
    assert (raw.ch_names, raw.info["sfreq"]) == ([*whole.eeg.channels, "VEOG"], whole.eeg.rate_hz)
    events = [(round(a["onset"] * whole.eeg.rate_hz), a["description"]) for a in raw.annotations]
    assert events == [(event.sample, event.code) for event in whole.eeg.events]
    assert "row 3, left" in raw.annotations.description

    again = upload([("again.zip", archive)]).finish(["target"], ["standard", "row 3, left"])
    copy = research.load(research.recordings(again).get()).eeg
    np.testing.assert_array_equal(copy.samples_uv, whole.eeg.samples_uv)
    np.testing.assert_array_equal(copy.eog_uv, whole.eeg.eog_uv)
    assert (copy.channels, copy.events) == (whole.eeg.channels, whole.eeg.events)


@pytest.mark.consent
def test_an_archive_holds_only_those_who_agree_and_goes_when_one_withdraws(people, download):
    archive = ZipFile(io.BytesIO(download("bids", prepare=True)))
    everything = b"".join(archive.read(name) for name in archive.namelist())
    assert [person.pseudonym[2:].encode() in everything for person in people] == [
        True,
        False,
        False,
    ]
    assert set(Job.objects.get().people.all()) == set(people[:2])

    consent.withdraw(people[0])  # No worker runs, so only the download itself can notice.

    assert b"consent has changed" in download("bids")
    assert not Job.objects.exists()
    assert AuditEntry.objects.filter(action="exported").count() == 1


def test_the_report_stands_alone_and_keeps_text_as_text(session, people, download):
    consent.record_basis(people[2], "A test", list(Purpose))
    session.title, session.mode = "<script>alert(1)</script>", "dual_task"
    session.save()
    session.marks.update(label="<img src=x>")

    report = download("report").decode()

    assert not re.search(r"<script|<img|<link|https?:|url\(", report, re.IGNORECASE)
    assert "paying attention" not in report.lower()
    assert all(
        part in report for part in ("&lt;img", "Simulated", "Attention to spare", "<polygon")
    )
    assert not any(person.pseudonym in report for person in people)
