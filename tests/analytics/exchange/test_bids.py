"""The BIDS export, before the official validator and through the import."""

import io
import json
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest

from analytics import research
from analytics.exchange import bids, own_export
from analytics.figures import history
from devices.formats import FormatError
from participants.downloads import as_zip
from sessions import lifecycle, picture_schedule
from sessions.methods import METHODS, method_of
from tests.support import rounds, workers
from tests.support.live import make_session
from tests.support.stored import stored_session

pytestmark = pytest.mark.usefixtures("own_storage", "redis")


@pytest.fixture
def validator():
    return Path(sys.executable).with_name("bids-validator-deno")


def archive_of(session):
    return b"".join(as_zip(bids.files(session, list(research.recordings(session)), lambda _: None)))


def with_a_round(cohort):
    session = make_session(cohort)
    round_ = rounds.invite_choice(session)
    rounds.play(round_, [rounds.arrive(session) for _ in range(3)])
    rounds.work_out(round_)
    lifecycle.end(session)
    return session


@pytest.mark.parametrize("kind", ["attend", "dual_task", "speech", "round", "import"])
def test_the_official_validator_finds_no_error(
    kind, cohort, upload, simulated, validator, tmp_path
):
    if kind == "import":
        session = upload(simulated[:1]).finish(["2"], ["1"])
    elif kind == "round":
        session = with_a_round(cohort)
    else:
        session = stored_session(cohort, people=2, length_s=30, mode=kind)
    ZipFile(io.BytesIO(archive_of(session))).extractall(tmp_path / "set")

    done = subprocess.run([validator, "--json", tmp_path / "set"], capture_output=True, text=True)

    report = json.loads(done.stdout)
    assert report["summary"]["subjects"]
    assert [i for i in report["issues"]["issues"] if i["severity"] == "error"] == []


def scores_of(session):
    epochs = workers.stored_epochs(attendance__session=session)
    return sorted((epoch.probe, epoch.llr) for epoch in epochs if epoch.block == "meeting")


@pytest.mark.parametrize("kind", ["meeting", "import"])
def test_an_export_that_is_imported_gets_the_same_scores(kind, cohort, upload, simulated):
    if kind == "import":
        session = upload(simulated).finish(["2"], ["1"])
    else:
        session = stored_session(cohort, people=3, length_s=120)
    codes = [
        {epoch.code for epoch in workers.stored_epochs() if epoch.is_target == is_target}
        for is_target in (True, False)
    ]

    again = upload([("archive.zip", archive_of(session))]).finish(*codes)

    before, after = scores_of(session), scores_of(again)
    assert len(before) > 50
    assert [probe for probe, _ in after] == [probe for probe, _ in before]
    assert [llr for _, llr in after] == pytest.approx([llr for _, llr in before], abs=1e-3)


def test_checks_on_the_screen_are_imported_again_as_such(office, upload):
    room = office.room(**METHODS["screen_checks"].settings())
    people = [room.enter() for _ in range(4)]
    room.calibrate(*people)
    room.start()
    people[0].pays_attention = False
    shown = [room.hold_check().share for _ in range(2)]
    room.end()

    draft = upload([("archive.zip", archive_of(room.session))])
    again = draft.finish([picture_schedule.TARGET], [picture_schedule.STANDARD])

    assert method_of(again) == "screen_checks"
    assert [point.share for point in history.timeline(again)] == pytest.approx(shown, abs=0.01)


def test_another_file_is_marked_as_pictures_by_hand(upload, simulated):
    assert upload(simulated[:1]).finish(["2"], ["1"], has_pictures="on").has_pictures


def test_a_sidecar_of_version_1_is_read(tmp_path):
    about = {"version": 1, "start_s": -2, "refines_models": True}
    (tmp_path / "a_eeg.json").write_text(json.dumps({own_export.KEY: about}))

    assert own_export.layout_of(tmp_path / "a_eeg.vhdr").about.start_s == -2


def test_a_changed_sidecar_is_named(tmp_path):
    (tmp_path / "a_eeg.json").write_text(json.dumps({own_export.KEY: {"version": 99}}))

    with pytest.raises(FormatError, match=r"a_eeg\.vhdr.*changed after the export"):
        own_export.layout_of(tmp_path / "a_eeg.vhdr")
