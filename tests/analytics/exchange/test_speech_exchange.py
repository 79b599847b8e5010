import csv
import gzip
import io
import json
from zipfile import ZipFile

import numpy as np
import pytest
from click.testing import CliRunner
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from analytics.browse.speech import reanalysis
from analytics.browse.speech.person import totals as totals_of
from analytics.exchange import tasks, uploads
from analytics.figures.versions import Figures
from analytics.models import Job
from analytics.science.speech.steps import MOST_SOURCES
from analytics.speech import inputs, people
from cbci_web.cli import main
from devices.formats.loudness import read_loudness
from participants import consent
from participants.models import Purpose
from tests.support.people import client_for
from tests.support.talks import write_talk

LENGTH_S = 175


@pytest.fixture(scope="module")
def talk(tmp_path_factory):
    return write_talk(tmp_path_factory.mktemp("talk"), LENGTH_S, people=4)


@pytest.fixture
def session(upload, talk):
    speech, recordings = talk
    return upload(recordings, [speech]).finish()


@pytest.fixture
def download(analyst, session):
    def download(name):
        url = reverse("session-download", args=[session.pk, name])
        return client_for(analyst).get(url, follow=True).getvalue()

    return download


def table(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def test_an_import_and_its_exports_give_what_cbci_follow_gives(session, talk, download, tmp_path):
    speech, recordings = talk
    arguments = [*recordings, "--speech", speech, "--min-group", 3, "--window", 5, "--json"]
    printed = CliRunner().invoke(main, ["follow", *map(str, arguments)]).stdout

    rows = table(download("speech-scores"))

    for person, recording in zip(json.loads(printed)["people"], recordings, strict=True):
        seat = session.attendances.get(participant__name=recording.stem)
        own = [row for row in rows if row["pseudonym"] == seat.participant.pseudonym]
        expected = {w["start_s"]: w["score"] for w in person["windows"] if w["score"] is not None}
        assert len(expected) > 25
        found = {float(row["start_s"]): float(row["score"]) for row in own}
        assert found == pytest.approx(expected, abs=1e-4)
    levels = table(download("levels"))
    assert (len(levels), levels[-1]["state"]) == (LENGTH_S // 5, "measured")
    (tmp_path / "loudness.csv").write_bytes(download("loudness"))
    again = read_loudness(tmp_path / "loudness.csv")
    assert np.array_equal(again.values, read_loudness(speech).values)
    assert b"xperimental" in download("report")


def test_the_archive_holds_the_loudness_and_can_be_imported_again(
    session, talk, analyst, download, upload
):
    client_for(analyst).post(reverse("session-exports", args=[session.pk]))
    tasks.write_archive(Job.objects.latest("created_at").pk)
    archive = download("bids")

    with ZipFile(io.BytesIO(archive)) as files:
        names = [name for name in files.namelist() if name.endswith("_stim.tsv.gz")]
        stimulus = np.loadtxt(io.BytesIO(gzip.decompress(files.read(names[0]))))
    again = upload([("archive.zip", archive)], [talk[0]]).finish()

    assert len(names) == 4
    assert stimulus == pytest.approx(read_loudness(talk[0]).values)
    totals = (
        sorted(sum(step.score for step in own) for own in scores.values())
        for scores in (people.scores_of(own.attendances.all()) for own in (session, again))
    )
    assert next(totals) == pytest.approx(next(totals), abs=1e-3)


def write_turns(speech, host_until_s, guest_from_s):
    """Cut a talk into the files of two sources, each of which is absent for some of the time."""
    header, *rows = speech.read_text().split()
    parts = {"host.csv": rows[: 64 * host_until_s], "guest.csv": rows[64 * guest_from_s :]}
    for name, own in parts.items():
        speech.with_name(name).write_text("\n".join([header, *own]))
    return [speech.with_name(name) for name in parts]


def test_a_reanalysis_of_two_sources_gives_the_levels_of_their_import(upload, talk):
    session = upload(talk[1], write_turns(talk[0], 110, 110)).finish()
    everyone = list(session.attendances.values_list("participant__pseudonym", flat=True))
    job = reanalysis.draft(session, None, reanalysis.Settings(people=everyone))

    result = reanalysis.Result(**reanalysis.run(job, lambda done, message: None))

    agreement = reanalysis.agreement(Figures.for_research(session), result)
    assert (agreement.is_identical, agreement.steps > 0) == (True, True)


def test_an_export_imports_again_with_its_sources_apart(upload, analyst, tmp_path):
    speech, recordings = write_talk(tmp_path, 40, people=1)
    draft = upload(recordings, write_turns(speech, 25, 20))
    assert "2 sources of sound: host, guest" in draft.page().text
    session, client = draft.finish(), client_for(analyst)
    client.post(reverse("session-exports", args=[session.pk]))
    tasks.write_archive(Job.objects.latest("created_at").pk)
    archive, exported = (
        client.get(reverse("session-download", args=[session.pk, name]), follow=True).getvalue()
        for name in ("bids", "loudness")
    )
    (tmp_path / "export.csv").write_bytes(exported)

    again = upload([("archive.zip", archive)], [tmp_path / "export.csv"]).finish()

    first, second = (inputs.speech_in(own, (0, 64 * 40)) for own in (session, again))
    assert [np.isfinite(first[name]).sum() for name in second] == [64 * 20, 64 * 25]
    np.testing.assert_equal(first, second)
    with ZipFile(io.BytesIO(archive)) as files:
        sidecar, values = (files.read(n) for n in sorted(files.namelist()) if "_stim." in n)
    columns = np.genfromtxt(io.BytesIO(gzip.decompress(values))).T
    assert json.loads(sidecar)["Columns"] == ["loudness", "loudness_guest", "loudness_host"]
    np.testing.assert_allclose(columns[1:], list(first.values()), rtol=1e-6)
    assert columns[0] == pytest.approx(np.sqrt(np.nansum(columns[1:] ** 2, axis=0)))


def test_an_upload_that_an_earlier_release_left_waiting_is_imported(upload, tmp_path):
    speech, recordings = write_talk(tmp_path, 10, people=1)
    draft = upload(recordings, [speech])
    earlier = draft.job.settings | {"version": 1, "speech": "talk.csv"}
    Job.objects.filter(pk=draft.pk).update(settings=earlier)

    assert list(inputs.speech_in(draft.finish(), (0, 64))) == ["talk"]


def test_too_many_sources_are_refused_with_the_limit(upload, talk):
    refused = upload(talk[1], [talk[0]] * (MOST_SOURCES + 1)).response

    assert (
        f"at most {MOST_SOURCES} sources of sound." in refused.context["form"].errors["speech"][0]
    )


@pytest.mark.consent
def test_someone_who_leaves_research_is_in_no_export(session, download):
    leaver = session.attendances.first().participant
    consent.record_basis(leaver, "A test", [Purpose.LIVE, Purpose.KEEP_RAW])

    scores, levels = table(download("speech-scores")), table(download("levels"))

    assert leaver.pseudonym not in {row["pseudonym"] for row in scores}
    assert levels[-1]["people"] == "3"
    assert levels[-1]["counted"] != "everyone"


def test_a_talk_that_cannot_be_read_is_named(upload, talk, tmp_path):
    (broken := tmp_path / "talk.mp3").write_bytes(b"Not a sound")

    page = upload(talk[1], [talk[0], broken]).page()

    assert "talk.mp3" in page.text
    assert "not audio that can be read" in page.text


def test_the_talk_does_not_count_against_the_most_files(analyst, cohort, redis, own_storage):
    files = [SimpleUploadedFile(f"{n}.csv", b"1") for n in range(uploads.MOST_FILES)]
    data = {"title": "Full", "cohort": cohort.pk, "recordings": files}
    data["speech"] = [SimpleUploadedFile(f"{n}.wav", b"1") for n in range(MOST_SOURCES)]

    assert client_for(analyst).post(reverse("import-upload"), data).status_code == 302


def test_the_place_for_the_talk_cannot_hold_another_recording(analyst, cohort, own_storage):
    files = [SimpleUploadedFile(f"{n}.csv", b"1") for n in range(uploads.MOST_FILES + 1)]
    data = {"title": "Too full", "cohort": cohort.pk, "recordings": files}

    assert "at most 100 files" in client_for(analyst).post(reverse("import-upload"), data).text


def test_a_persons_mean_score_is_the_one_that_cbci_follow_gives(session, talk):
    speech, recordings = talk
    arguments = ["follow", *map(str, recordings), "--speech", str(speech), "--json"]

    printed = json.loads(CliRunner().invoke(main, arguments).stdout)["people"]

    shown = [totals_of(own).score for own in people.scores_of(session.attendances.all()).values()]
    assert sorted(shown) == pytest.approx(sorted(own["mean_score"] for own in printed), abs=1e-3)
