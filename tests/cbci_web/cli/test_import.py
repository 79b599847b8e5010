"""`cbci import` and `cbci export`, on the tests' own data folder."""

import json
import signal

import pytest
from click.testing import CliRunner
from filelock import FileLock

from analytics.exchange import imports
from cbci_web.benchmarks import exchange
from cbci_web.cli import main
from participants.models import AuditEntry, Participant
from sessions.models import Session
from sessions.speech import loudness
from tests.support.talks import write_talk

CODES = ["--target", "2", "--standard", "1"]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    exchange.write_recording(path := tmp_path_factory.mktemp("eeg") / "ann.csv", 60)
    return path


@pytest.fixture
def cbci(transactional_db, redis, settings):
    """The folder is locked and has its Valkey, as when a server runs on it."""
    handler = signal.getsignal(signal.SIGTERM)
    with FileLock(settings.DATA_FOLDER.path / "lock"):
        yield lambda *arguments: CliRunner().invoke(main, list(map(str, arguments)))
    signal.signal(signal.SIGTERM, handler)


@pytest.fixture
def cbci_import(cbci, cohort, administrator):
    options = ["--cohort", cohort.name, "--administrator", administrator.email, "--basis", "Form B"]
    return lambda *arguments: cbci("import", *options, *arguments)


def test_each_speech_file_becomes_a_source(cbci_import, cohort, tmp_path):
    speech, people = write_talk(tmp_path, 10, people=1)
    (guest := tmp_path / "guest.csv").write_bytes(speech.read_bytes())

    done = cbci_import(*people, "--speech", speech, "--speech", guest)

    assert done.exit_code == 0, done.stderr
    assert loudness.sources_in(cohort.sessions.get().loudness.all()) == ["guest", "talk"]


def test_what_is_imported_can_be_exported_by_an_analyst(
    cbci, cbci_import, file, analyst, host, tmp_path
):
    session = json.loads(cbci_import(file, *CODES, "--research", "--json").stdout)["session"]
    export = ["export", session, "scores", "--output", tmp_path / "scores.csv", "--analyst"]

    assert "no analyst" in cbci(*export, host.email).stderr
    assert cbci(*export, analyst.email).exit_code == 0

    assert [path.name for path in tmp_path.iterdir()] == ["scores.csv"]
    assert Participant.objects.get().pseudonym in (tmp_path / "scores.csv").read_text()
    assert AuditEntry.objects.first().actor == analyst.email


def test_a_code_keeps_its_commas_and_a_list_is_split(cbci_import, recordings):
    xdf = recordings / "formats" / "labrecorder-p300.xdf"

    cbci_import(xdf, "--target", "p300,m,16,1,8,0", "--standard", "ping,TrialStarted")

    session = Session.objects.get()
    assert session.target_codes == ["p300,m,16,1,8,0"]
    assert session.standard_codes == ["ping", "Trial Started"]


def test_bad_input_gets_one_message_and_writes_nothing(cbci_import, file, analyst, subtests):
    for arguments, message in [
        ([], "The events are '1' (63), '2' (20)"),
        (["--target", "3", "--standard", "1"], "no event '3'"),
        (["--target", "1", "--standard", "1"], "both target and standard"),
        ([*CODES, "--cohort", "Other"], "To choose from: Product team"),
        ([*CODES, "--administrator", analyst.email], "no administrator"),
        ([*CODES, "--basis", " "], "on what basis"),
    ]:
        with subtests.test(message):
            result = cbci_import(file, *arguments)
            assert (result.exit_code, message in result.stderr) == (1, True), result.stderr
    assert not Session.objects.exists()


def test_the_reading_options_reach_the_reader(cbci_import, file, tmp_path, subtests):
    (table := tmp_path / "log.csv").write_text("onset,code\n1,extra\n")
    for arguments, message in [
        (["--rate", "5"], "5 Hz is too slow"),
        (["--unit", "kg"], "The unit 'kg'"),
        (["--channel-names", ", ".join("abcdefghijk")], "11 names were given"),
        (["--events", table], "'extra' (1)"),
        (["--events", table, file], "serves one recording"),
        (["--events", tmp_path / "absent.csv"], "absent.csv"),
    ]:
        with subtests.test(message):
            assert message in cbci_import(file, *arguments).stderr


def test_ctrl_c_leaves_nothing_behind(cbci_import, file, monkeypatch):
    monkeypatch.setattr(
        imports.finished_sessions, "conclude", lambda *_: signal.raise_signal(signal.SIGTERM)
    )

    assert "Aborted" in cbci_import(file, *CODES).stderr
    assert (Session.objects.count(), Participant.objects.count()) == (0, 0)


@pytest.mark.usefixtures("installation")
def test_the_benchmark_imports_and_exports_with_no_server():
    result = CliRunner().invoke(exchange.command, ["--people=2", "--seconds=60", "--json"])

    (row,) = json.loads(result.stdout)["sizes"]
    assert row["bids"]["bytes"] > 500_000
    assert 30 < row["import"]["peak_mib"] < 1000
