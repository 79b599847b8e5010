"""Who may stream with a cookie, and what ends it."""

import json
import time
from contextlib import contextmanager, suppress
from uuid import uuid4

import numpy as np
import pytest
from django.urls import reverse
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from devices import protocol, registry
from participants import consent, erasure, links
from participants.addressee import addressed
from sessions.ingest.records import Sent
from sessions.models import Recording, Session
from sessions.participation import membership
from tests.support import workers
from tests.support.live import make_session, next_matching
from tests.support.people import client_for

pytestmark = pytest.mark.consent


class Page:
    def __init__(self, url, participant):
        self.url, self.participant = url, participant
        self.attendance = membership.join(make_session(participant.cohort), participant)
        self.browser = client_for(participant)
        self.cookie = f"sessionid={self.browser.session.session_key}"
        self.register()

    def register(self):
        assert self.browser.post(reverse("my-browser")).status_code == 204

    @contextmanager
    def connected(self, origin):
        """Gives the server's answer to the header, or its refusal before that."""
        address = f"ws{self.url[4:]}/ws/sessions/{self.attendance.session_id}/headset/"
        headers = {"Cookie": self.cookie}
        with connect(
            addressed(address, self.participant),
            additional_headers=headers,
            origin=origin,
            proxy=None,
        ) as self.socket:
            answer = json.loads(self.socket.recv(30))
            if answer["type"] == "signed-in":
                hello = protocol.Hello(stream=uuid4(), channels=("TP9",), rate_hz=256, model="Muse")
                self.socket.send(hello.model_dump_json())
                answer = json.loads(self.socket.recv(30))
            yield answer

    def answer(self):
        with self.connected(self.url) as answer:
            return answer.get("action", answer["type"])


@pytest.fixture
def page(stack, participant):
    return Page(stack, participant)


def test_a_cookie_with_no_origin_or_a_foreign_one_is_refused(page):
    with page.connected(origin=None) as answer:
        assert (answer["action"], "origin" in answer["message"]) == ("stop", True)
    with pytest.raises(InvalidStatus), page.connected(origin="https://elsewhere.example"):
        pass

    assert not Recording.objects.exists()
    assert page.answer() == "welcome"


ENDINGS = {
    "signing out": (lambda page: page.browser.post(reverse("my-sign-out")), "stop"),
    "a revoked link": (lambda page: links.revoke(page.participant), "stop"),
    "a revoked device": (lambda page: registry.revoke(page.participant.devices.get()), "stop"),
    "erasure": (lambda page: erasure.erase(page.participant), "stop"),
    "pausing": (lambda page: membership.pause(page.attendance), "standby"),
    "withdrawal": (lambda page: consent.withdraw(page.participant), "standby"),
    "another meeting": (
        lambda page: membership.join(make_session(page.participant.cohort), page.participant),
        "standby",
    ),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_next_frame_is_refused_and_so_is_a_new_connection(page, ending):
    end, action = ENDINGS[ending]
    with page.connected(page.url) as answer:
        assert answer["type"] == "welcome"
        end(page)
        samples = np.ones((12, 1), np.float32)
        frame = protocol.SampleFrame(0, 0, time.time(), 1 / 256, np.zeros(12), samples)
        with suppress(ConnectionClosed):  # The server also looks at its gates every second.
            page.socket.send(frame.encode())
        next_matching(page.socket, lambda message: message["type"] == "refusal")

    assert page.answer() == action
    assert not any(isinstance(r, Sent) for s in Session.objects.all() for r in workers.streamed(s))


def test_a_browser_keeps_its_device_until_that_is_revoked_and_has_no_token(page):
    page.register()
    device = page.participant.devices.get()
    assert device.is_browser
    assert registry.authenticate(device.token_hash) is None

    registry.revoke(device)
    page.register()

    assert page.answer() == "welcome"
    assert Recording.objects.get().device != device
