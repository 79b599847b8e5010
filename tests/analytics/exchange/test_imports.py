import json
import sys
from datetime import timedelta

import numpy as np
import pytest
from click.testing import CliRunner
from django.core.files.storage import default_storage
from django.utils import timezone

from analytics import jobs, research
from analytics.browse import selection
from analytics.browse.person import RecordingDetail
from analytics.exchange import imported_seat, imports, tasks
from analytics.figures import history
from analytics.models import Job
from cbci_web.cli import main
from devices.formats import read_recording
from participants.downloads import as_zip
from participants.models import AuditEntry, Consent, Participant, Purpose
from participants.tasks import enforce_retention
from sessions.models import Recording, Session
from tests.support import workers


def zipped(files):
    return b"".join(as_zip((name, [content]) for name, content in files.items()))


def stored_files(folder=""):
    folders, files = default_storage.listdir(folder)
    return files + [file for inner in folders for file in stored_files(f"{folder}{inner}/")]


def test_real_runs_get_the_scores_of_cbci_score(upload, recordings):
    folder = recordings / "speller-8ch"
    files = {str(p.relative_to(folder)): p.read_bytes() for p in folder.glob("p2/*.fif")}
    first, second = sorted(map(str, (folder / "p2").glob("*.fif")))
    codes = ["--target", "target", "--standard", "standard"]
    arguments = ["score", "--calibrate", first, "--apply", second, *codes, "--json"]
    expected = json.loads(CliRunner().invoke(main, arguments).stdout)

    session = upload([("study.zip", zipped(files))]).finish(["target"], ["standard"])

    seat = session.attendances.get(participant__name="p2")
    scored = [e for e in workers.stored_epochs(attendance=seat) if e.block == "meeting"]
    assert seat.calibration.auc == expected["calibration"]["auc"]
    assert [epoch.llr for epoch in scored] == pytest.approx(
        [event["llr"] for event in expected["events"]], abs=1e-9
    )
    assert session.estimates.count() == sum(epoch.is_target for epoch in scored)


def test_eye_channels_are_kept_and_change_no_score(upload, simulated, tmp_path):
    files = []
    for source in simulated:
        header, *lines = source.read_text().splitlines()
        # An eye channel that gives every target away, which a detector would seize on.
        marked = np.array([line.endswith("2.000") for line in lines], dtype=float)
        eye_uv = 80 * np.convolve(marked, np.hanning(150))[: len(lines)]
        eye_uv += np.random.default_rng(0).normal(0, 5, len(lines))
        rows = (f"{line},{value:.3f}" for line, value in zip(lines, eye_uv, strict=True))
        files.append(tmp_path / source.name)
        files[-1].write_text("\n".join([f"{header},VEOG", *rows]))

    def scores(session):
        seats = session.attendances.order_by("participant__name")
        return [epoch.llr for seat in seats for epoch in workers.stored_epochs(attendance=seat)]

    plain, session = (upload(own).finish(["2"], ["1"]) for own in (simulated, files))

    assert scores(session) == pytest.approx(scores(plain), abs=1e-9)
    recording = session.attendances.get(participant__name="cy").recording
    eeg = research.load(recording).eeg
    assert (eeg.eog_channels, "VEOG" in eeg.channels) == (("VEOG",), False)
    np.testing.assert_allclose(eeg.eog_uv[0], eye_uv, atol=1e-3)
    assert RecordingDetail(recording, 0).response("meeting", "VEOG").channel == "Pz"
    assert selection.describe(session, 0, 100)["scalp"]["unplaced"] == []


def test_an_import_is_a_settled_session_under_the_administrators_basis(upload, simulated):
    sent = upload(simulated)
    session = sent.finish(["2"], ["1"], is_simulated="on")

    assert (session.origin, session.settled, session.has_simulated_eeg) == ("imported", True, True)
    assert "not a real meeting" in session.provenance
    assert {point.people for point in history.timeline(session)} == {3}
    assert np.median([p.share for p in history.timeline(session) if p.share is not None]) > 0.8
    assert all(epoch.is_scored for epoch in workers.stored_epochs())
    assert [answer.basis for answer in Consent.objects.all()] == ["Form B"] * 3
    assert set(AuditEntry.objects.values_list("action", "actor")) == {
        (action, "administrator@example.org") for action in ("basis_recorded", "imported")
    }
    assert all(name.endswith((".chunk", ".epochs", ".json")) for name in stored_files())
    assert "ann.csv" not in str(Job.objects.values().get()) + sent.page().text

    whole = research.load(Recording.objects.get(attendance__participant__name="ann"))
    original = read_recording(simulated[0])
    np.testing.assert_array_equal(whole.eeg.samples_uv, original.samples_uv)
    assert whole.eeg.events == original.events
    assert sum(row.block == "attend" for row in whole.events) == len(original.events) // 2


def test_the_same_name_joins_runs_and_no_name_leaves_a_file_out(upload, simulated):
    sent = upload(simulated)

    session = sent.finish(["2"], ["1"], person_1="ann", person_2="", channels="pz, cz")

    recording = Recording.objects.get()
    assert recording.channels == ["Pz", "Cz"]
    blocks = [epoch.block for epoch in workers.stored_epochs(pk=recording.pk)]
    assert blocks == ["attend"] * 198 + ["meeting"] * 198
    assert {point.share for point in history.timeline(session)} == {None}
    assert "per-person study only" in sent.page().text


def test_probes_stay_in_order_when_a_slower_person_runs_out(upload, simulated):
    header, *rows = simulated[0].read_text().splitlines()
    samples = [row.partition(",")[2] for row in rows[:10_000]]
    slow = "\n".join([header, *(f"{n / 50},{row}" for n, row in enumerate(samples))])

    session = upload([simulated[1], ("slow.csv", slow.encode())]).finish(["2"], ["1"])

    times_s = [point.at_s for point in history.timeline(session)]
    assert times_s == sorted(set(times_s))
    assert times_s[-1] <= session.duration_s


def test_a_file_without_events_imports_as_raw_eeg(upload, recordings):
    sent = upload([recordings / "formats" / "unicorn-recorder.csv"])

    session = sent.finish()

    assert research.load(Recording.objects.get()).eeg.samples_uv.shape[0] == 8
    assert not workers.stored_epochs(attendance__session=session)
    assert session.duration_s > 1
    assert "raw EEG and no scores" in sent.page().text


def test_codes_may_hold_commas(upload, recordings):
    sent = upload([recordings / "formats" / "labrecorder-p300.xdf"])

    session = sent.finish(["p300,m,16,1,8,0"], ["p300,m,16,1,9,14", "p300,m,16,1,5,10"])

    assert session.target_codes == ["p300,m,16,1,8,0"]
    assert sum(e.is_target for e in workers.stored_epochs(attendance__session=session)) == 4


def test_without_research_a_person_counts_but_cannot_be_studied(upload, simulated):
    session = upload(simulated[:1]).finish(["2"], ["1"], [Purpose.LIVE, Purpose.KEEP_RAW])

    assert session.estimates.filter(people=1).exists()
    assert not research.recordings(session).exists()
    assert not any(epoch.trace for epoch in workers.stored_epochs())


def fail(job):
    raise jobs.JobError("The disk is full.")


@pytest.mark.parametrize(("stop", "state"), [(fail, "failed"), (jobs.cancel, "cancelled")])
def test_an_import_that_stops_leaves_nothing_behind(upload, simulated, monkeypatch, stop, state):
    sent, fill = upload(simulated[:1]), imported_seat.ImportedSeat.fill

    def fill_then_stop(seat, runs):
        fill(seat, runs)
        stop(sent.job)

    monkeypatch.setattr(imported_seat.ImportedSeat, "fill", fill_then_stop)
    sent.answer(["2"], ["1"])
    sent.record_consent_basis()
    tasks.import_upload(sent.pk)

    assert (sent.job.state, sent.job.settings) == (state, {})
    assert (Session.objects.count(), Participant.objects.count(), stored_files()) == (0, 0, [])


def test_what_a_killed_worker_left_is_cleared_up_later(upload, simulated):
    sent = upload(simulated[:1])
    sent.answer(["2"], ["1"])
    sent.record_consent_basis()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(imports, "clear_up", lambda job: None)
        patch.setattr(imports.finished_sessions, "conclude", lambda *_: sys.exit())
        with pytest.raises(SystemExit):
            tasks.import_upload(sent.pk)

    enforce_retention()
    assert Session.objects.exists()
    Job.objects.update(updated_at=timezone.now() - timedelta(minutes=31))
    enforce_retention()

    assert (Session.objects.count(), Participant.objects.count(), stored_files()) == (0, 0, [])
