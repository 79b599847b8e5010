"""From an empty data folder to a first consent, with `cbci serve` and Chromium."""

import os
import re
import signal
import subprocess
import sys
from itertools import takewhile

import pytest
from playwright.sync_api import expect

from cbci_web.cli import migrate, serve
from tests.support.browser import press

pytestmark = pytest.mark.consent


@pytest.fixture
def greeting(tmp_path):
    command = [sys.executable, "-m", "cbci_web", "serve", "--port=0", f"--data-dir={tmp_path}"]
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("CBCI_", "DJANGO_"))}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            yield "".join(takewhile(lambda line: "Ctrl-C" not in line, server.stdout))
        finally:
            server.send_signal(signal.SIGINT)
    assert server.returncode == 0


def test_an_administrator_sets_up_and_a_participant_consents(greeting, visit):
    first_run = re.search(r"http://127\.0\.0\.1:\d+/first-run/\S+", greeting)[0]
    office = visit(first_run)
    office.get_by_label("Name").fill("Ada")
    office.get_by_label("Email").fill("ada@example.org")
    for field in office.get_by_label("Password").all():
        field.fill("quiet harbour lantern")
    press(office, "Create the account")
    office.get_by_label("Name").fill("Panel")
    press(office, "Create the cohort")
    press(office, "Cohorts")
    press(office, "Panel")
    press(office, "Import a roster")
    roster = "Name;Email\nZoë Müller;zoe@example.org\n".encode("utf-16")
    office.get_by_label("File").set_input_files({"name": "a.csv", "mimeType": "", "buffer": roster})
    press(office, "Preview")
    press(office, "Add 1 participant")
    press(office, "Zoë Müller")
    press(office, "Make a link")

    home = visit(office.locator(".copyable code").inner_text())
    press(home, "Read the consent form")
    home.get_by_label("Live group estimate").check()
    press(home, "Save my answer")
    with home.expect_download() as copy:
        press(home, "Download a copy")

    assert "[YES] Live group estimate" in copy.value.path().read_text()
    press(office, "← Panel")
    expect(office.get_by_role("main")).to_contain_text("of whom 1 can be recorded")
    office.goto(first_run)
    expect(office.get_by_role("heading")).to_have_text("This link no longer works")


@pytest.mark.parametrize(
    ("host", "address", "warns"),
    [
        ("::1", "http://[::1]:8000", False),
        ("0.0.0.0", "http://127.0.0.1:8000", True),
        ("0.0.0.0", "https://cbci.example.org", False),
    ],
)
def test_later_runs_point_to_sign_in_and_warn_of_an_open_port(
    administrator, settings, monkeypatch, host, address, warns
):
    settings.PUBLIC_URL = address
    monkeypatch.setenv("CBCI_PUBLIC_URL", address)

    text = "\n".join(serve.greeting(host, migrate.how_to_sign_in()))

    assert f"Sign in at {address}/sign-in/" in text
    assert "first-run" not in text
    assert ("CBCI_PUBLIC_URL" in text) == warns
