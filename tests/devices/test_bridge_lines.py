import shlex
from html import unescape

import pytest

from devices import bridge_wheel
from sessions.participation import membership
from tests.support.live import make_session
from tests.support.people import client_for

SERVER = "https://cbci.example.org"
COPY = "https://files.example.org/cbci_bridge-0.1.0-py3-none-any.whl?download=1"


def only_line(response):
    [_, rest] = response.text.split('<div class="copyable"><code>')
    return unescape(rest.partition("</code>")[0])


@pytest.mark.parametrize("setting", ["", COPY])
def test_the_pairing_line_runs_the_command_that_the_install_line_gives(
    participant, settings, redis, setting
):
    settings.PUBLIC_URL, settings.BRIDGE_PACKAGE_URL = SERVER, setting
    session = make_session(participant.cohort)
    membership.join(session, participant)
    client = client_for(participant)

    install = shlex.split(only_line(client.get("/bridge/")))
    pairing = only_line(client.post(f"/sessions/{session.pk}/join/pairing/"))

    url = setting or f"{SERVER}/bridge/package/{bridge_wheel.file_name()}"
    assert install[:4] == ["uv", "tool", "install", f"cbci-bridge[brainflow,lsl] @ {url}"]
    assert pairing.startswith(f"cbci-bridge --server {SERVER} --code ")
