"""`cbci demo` as a user starts it: from a wheel, from git, and from this checkout."""

import socket
import subprocess
import sys
from urllib.request import urlopen

import psutil
import pytest
from playwright.sync_api import expect

from tests.support.browser import agree_to_everything
from tests.support.commands import CBCI, CHECKOUT, clean_environment, gauge_behind
from tests.support.live import next_matching
from tests.support.muse import muse_script
from tests.support.services import eventually

DEMO = ["demo", "--port", "0", "--no-browser"]


def test_the_demo_shows_a_moving_gauge_and_leaves_nothing_behind(tmp_path, visit, running):
    with running(DEMO, tmp_path, TMPDIR=str(tmp_path)) as demo:
        page = visit(demo.printed(r"Host +(\S+)"))
        share = page.locator("[data-share]")
        expect(share).to_contain_text("%", timeout=60_000)
        expect(share).not_to_have_text(share.inner_text())
        expect(page.locator("[data-origin]")).to_have_text("Simulated")
        expect(page.locator(".trend-truth")).to_be_attached()
        page.get_by_label("True curve").uncheck()
        expect(page.locator(".trend-truth")).not_to_be_attached()

        page.goto(demo.printed(r"Analyst +(\S+)"))
        expect(page.locator("#waveform .scatterlayer .trace")).to_have_count(2)
        expect(page.locator("#people tr")).to_have_count(12)

        page = visit(demo.printed(r"hear the tones:\s+(\S+)"), script=muse_script())
        agree_to_everything(page)
        expect(page.locator("#recording")).to_have_text("Recording is on (simulated EEG)")
        page.get_by_role("button", name="Connect a Muse").click()
        expect(page.locator("#head")).to_contain_text("TP10")
        expect(page.get_by_role("button", name="Continue")).to_be_enabled(timeout=60_000)
        expect(page.locator("#recording")).to_have_text("Recording is on")

        office = visit(demo.printed(r"Administrator +(\S+)"))
        office.on("dialog", lambda dialog: dialog.accept())
        office.get_by_role("link", name="Demo (simulated)").first.click()
        office.get_by_role("link", name="Simulated person 1", exact=True).click()
        office.get_by_role("main").get_by_role("link", name="Devices").click()
        office.get_by_role("button", name="Revoke").click()
        demo.printed("(A simulated person has left)")
        office.get_by_role("link", name="Cohorts", exact=True).click()
        office.get_by_role("link", name="Demo (simulated)").first.click()
        office.get_by_role("link", name="Simulated person 2", exact=True).click()
        office.get_by_role("link", name="Erase").click()
        office.get_by_role("checkbox").check()
        office.get_by_role("button", name="Erase").click()
        demo.printed("(?s)(A simulated person has left.*){2}")
        expect(office.get_by_role("heading", level=1)).to_contain_text("receipt", ignore_case=True)

        started = demo.descendants()
        assert demo.interrupt() == 0

    assert len(started) >= 6
    assert not psutil.wait_procs(started, timeout=5)[1]
    assert not list(tmp_path.glob("cbci-*/"))
    assert "Traceback" not in demo.output


def test_a_port_in_use_gets_a_plain_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        arguments = [*CBCI, "serve", "--port", port, "--data-dir", tmp_path]
        done = subprocess.run(arguments, capture_output=True, text=True, env=clean_environment())

    assert done.returncode == 1
    assert done.stderr == f"Error: Port {port} is in use. Choose another with --port.\n"


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_outside_the_checkout(tmp_path, uv, running, source):
    if source == "wheel":
        uv("build", "--out-dir", tmp_path)
        (package,) = tmp_path.glob("*.whl")
    else:
        package = f"git+{CHECKOUT.as_uri()}"
    locked = tmp_path / "locked.txt"
    uv("export", "--frozen", "--no-emit-project", "--no-hashes", "--all-extras", "-o", locked)
    uv("venv", "--python", sys.executable, tmp_path / "venv")
    uv("pip", "install", "--python", tmp_path / "venv", "--constraints", locked, package)

    with running([*DEMO, "--people", "3"], tmp_path, [tmp_path / "venv/bin/cbci"]) as demo:
        url = demo.printed(r"running at (\S+)")
        for path in ("sign-in/", "static/js/gauge/gauge.js", "static/plotly/plotly.min.js"):
            with urlopen(f"{url}/{path}") as response:
                assert response.status == 200
        with gauge_behind(demo.printed(r"Host +(\S+)")) as gauge:
            next_matching(gauge, lambda snapshot: snapshot["trend"], timeout_s=90)
        with urlopen(f"{url}/bridge/package/") as wheel:
            uv("pip", "install", "--python", tmp_path / "venv", wheel.url)

    # The two distributions live together, and either can be removed.
    removed, kept = (
        ("cbci-bridge", "cbci bridge") if source == "git" else ("cbci-web", "cbci-bridge")
    )
    uv("pip", "uninstall", "--python", tmp_path / "venv", removed)
    program, *arguments = f"{kept} --help".split()
    shown = subprocess.check_output([tmp_path / "venv/bin" / program, *arguments], cwd=tmp_path)
    assert f"Usage: {kept} " in shown.decode()


def test_a_stop_signal_during_start_up_is_quiet(tmp_path, running):
    with running(DEMO, tmp_path, TMPDIR=str(tmp_path)) as demo:
        eventually(lambda: list(tmp_path.glob("cbci-*/*")))
        demo.process.terminate()
        assert demo.process.wait(60) == 0

    assert "Traceback" not in demo.output
    assert not list(tmp_path.glob("cbci-*/"))
