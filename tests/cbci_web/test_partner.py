"""The second web process, which starts when a crowd arrives."""

import signal
import subprocess
import sys
from contextlib import suppress
from http.client import HTTPConnection

import psutil
import pytest

from cbci_web.launcher import partner, parts
from cbci_web.launcher.stack import claim_port
from tests.support.services import eventually

# The real web process, for which any moment counts as a rush.
ALWAYS_RUSHED = """
import runpy
import cbci_web.asgi
from cbci_web.launcher import partner
partner.Rush.is_on = lambda *_: True
runpy.run_module("cbci_web.launcher.web", run_name="__main__")
"""


@pytest.mark.parametrize(
    ("looks", "is_on"),
    [
        ([(0.9, 20)] * 3, True),
        ([(0.9, 20)] * 2, False),
        ([(0.9, 20), (0.9, 20), (0.2, 20), (0.9, 20)], False),
        ([(0.9, 0)] * 5, False),
    ],
)
def test_only_a_lasting_load_with_new_sockets_is_a_rush(looks, is_on):
    rush = partner.Rush()

    assert [rush.is_on(*look) for look in looks][-1] == is_on


async def test_the_partner_leaves_only_after_a_whole_stretch_without_clients(monkeypatch):
    monkeypatch.setattr(partner, "_LOOK_EVERY_S", 0)
    almost = [False] * (partner.IDLE_LOOKS - 1)
    looks = iter([*almost, True, *almost, False, "never asked"])

    await partner.wait_until_needless(lambda: next(looks))

    assert list(looks) == ["never asked"]


def status_of_a_script(port):
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request("GET", "/static/js/dom.js", headers={"Host": "localhost"})
        return connection.getresponse().status
    finally:
        connection.close()


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_the_partner_answers_on_the_same_port_and_ends_with_the_first(valkey, ending):
    port = claim_port("127.0.0.1", 0)
    command = [sys.executable, "-c", ALWAYS_RUSHED, "127.0.0.1", str(port)]
    with subprocess.Popen(command, env=parts.environment()) as started:
        first = psutil.Process(started.pid)
        try:
            (second,) = eventually(first.children, timeout_s=60)
            first.suspend()
            assert status_of_a_script(port) == 200
            first.resume()

            first.send_signal(ending)

            assert eventually(lambda: is_gone(second))
        finally:
            started.kill()
