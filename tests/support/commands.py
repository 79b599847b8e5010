"""The `cbci` command as a process of its own."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.request import HTTPCookieProcessor, build_opener

import psutil
import pytest
from websockets.sync.client import connect

from tests.support.services import eventually

CBCI = [sys.executable, "-m", "cbci_web"]
CHECKOUT = Path(__file__).parents[2]


def clean_environment(**more):
    ours = ("CBCI_", "DJANGO_")
    return {**{k: v for k, v in os.environ.items() if not k.startswith(ours)}, **more}


def gauge_behind(sign_in_link):
    """The socket of the presenter view that a demo's link leads to."""
    cookies = HTTPCookieProcessor()
    with build_opener(cookies).open(sign_in_link) as page:
        url = re.sub(r"http(.*)/sessions/(.*)/present/", r"ws\1/ws/sessions/\2/gauge/", page.url)
    cookie = "; ".join(f"{cookie.name}={cookie.value}" for cookie in cookies.cookiejar)
    return connect(url, additional_headers={"Cookie": cookie}, proxy=None)


class Running:
    def __init__(self, process, log):
        self.process, self.log = process, log

    @property
    def output(self):
        return self.log.read_text()

    def printed(self, pattern):
        def found():
            has_exited = self.process.poll() is not None
            match = re.search(pattern, self.output)
            assert match or not has_exited, self.output
            return match

        return eventually(found, timeout_s=120)[1]

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(60)


@contextmanager
def _running(arguments, folder, command=CBCI, **environment):
    log = folder / f"output-{len(list(folder.glob('output-*')))}.log"
    with log.open("w") as file:
        process = subprocess.Popen(
            [*command, *map(str, arguments)],
            cwd=folder,
            env=clean_environment(**environment),
            stdout=file,
            stderr=subprocess.STDOUT,
        )
    try:
        yield Running(process, log)
    finally:
        process.terminate()
        process.wait(60)
        print(log.read_text())


@pytest.fixture
def running():
    """`with running(arguments, folder)` keeps a server running as a process of its own."""
    return _running


@pytest.fixture
def uv():
    """`uv(*arguments)` runs uv in the checkout, and `uv.path` is where it is."""
    if not (found := shutil.which("uv", path=CHECKOUT / ".tools/bin") or shutil.which("uv")):
        pytest.skip("uv is not installed")

    def run(*arguments):
        subprocess.run([found, "-q", *arguments], check=True, cwd=CHECKOUT)

    run.path = Path(found)
    return run


@pytest.fixture
def installation(tmp_path):
    """A folder in which a test sets up whole installations, each in processes of its own."""
    return tmp_path
