"""The bridge as a participant gets it: from a running server, into a new environment."""

import json
import os
import re
import shlex
import subprocess
import sys
from html import unescape
from urllib.request import urlopen

import pytest

from sessions.ingest import raw
from sessions.models import Recording
from sessions.participation import membership
from tests.support.commands import clean_environment
from tests.support.live import make_session
from tests.support.people import client_for
from tests.support.services import eventually


@pytest.fixture
def locked(uv, tmp_path):
    """The versions in uv.lock, so that a new release of a library cannot fail these tests."""
    path = tmp_path / "locked.txt"
    uv("export", "--frozen", "--no-emit-project", "--no-hashes", "--all-extras", "-o", path)
    return path


def line_of(response):
    return unescape(re.search(r'class="copyable"><code>(.*?)</code>', response.text)[1])


def test_it_is_small_and_streams_without_its_extras(
    stack, participant, uv, locked, running, tmp_path
):
    venv, config = tmp_path / "venv", str(tmp_path / "bridge.json")
    uv("venv", "--python", sys.executable, venv)
    with urlopen(f"{stack}/bridge/package/") as wheel:
        uv("pip", "install", "--python", venv, "--compile-bytecode", "-c", locked, wheel.url)

    installed = {path.name.partition("-")[0].lower() for path in venv.glob("lib/*/*/*.dist-info")}
    assert {"cbci_bridge", "numpy"} <= installed
    assert not installed & {"django", "celery", "mne", "scipy", "brainflow", "pylsl"}
    assert sum(path.lstat().st_size for path in (venv / "lib").rglob("*")) < 130e6

    session = make_session(participant.cohort)
    membership.join(session, participant)
    line = line_of(client_for(participant).post(f"/sessions/{session.pk}/join/pairing/"))
    program, *arguments = shlex.split(line)
    command = [venv / "bin" / program]

    def refusal(*more):
        environment = clean_environment(CBCI_BRIDGE_CONFIG=config)
        done = subprocess.run(
            [*command, *arguments, *more], env=environment, cwd=tmp_path, capture_output=True
        )
        assert done.returncode == 1
        return done.stderr.decode()

    assert "install the server's package, cbci-web" in refusal("--file", "run.fif")
    assert "pip install pylsl" in refusal("--lsl")
    assert "pip install brainflow" in refusal("--brainflow", "muse_2")

    with running(
        [*arguments, "--simulate"], tmp_path, command, CBCI_BRIDGE_CONFIG=config
    ) as bridge:
        bridge.printed(r"Next time, `(cbci-bridge)` is enough")
        recording = eventually(Recording.objects.first)
        frames = eventually(lambda: list(raw.stored_frames(recording)), timeout_s=90)

    assert recording.channels[:3] == ["Fz", "C3", "Cz"]
    assert frames[0].samples.std() > 1
    assert json.loads((tmp_path / "bridge.json").read_text())["version"] == 1


def test_the_help_pages_line_works_when_it_is_pasted(stack, participant, uv, locked, tmp_path):
    line = line_of(client_for(participant).get("/bridge/"))
    folders = tmp_path / "bin", uv.path.parent, sys.base_prefix + "/bin", os.environ["PATH"]
    environment = clean_environment(
        PATH=os.pathsep.join(map(str, folders)),
        UV_TOOL_DIR=str(tmp_path / "tools"),
        UV_TOOL_BIN_DIR=str(tmp_path / "bin"),
        UV_CONSTRAINT=str(locked),
        CBCI_BRIDGE_CONFIG=str(tmp_path / "bridge.json"),
    )

    def paste(line):
        return subprocess.run(
            line, shell=True, env=environment, cwd=tmp_path, capture_output=True, text=True
        )

    installing = paste(line)
    assert installing.returncode == 0, installing.stderr
    for library in "bleak", "brainflow", "pylsl":
        assert list(tmp_path.glob(f"tools/cbci-bridge/lib/*/*/{library}-*.dist-info"))
    # The bridge opens its source before it pairs, so this shows that BrainFlow loads.
    trial = paste(f"cbci-bridge --server {stack} --code WRONG --brainflow synthetic")
    assert "This code is wrong, used or expired" in trial.stderr
