"""What ends a real stream: a bridge on a socket, through uvicorn, Valkey and Celery.

tests/sessions/streams/test_closing_time.py shows how soon the stream closes.
"""

import time
from contextlib import contextmanager, suppress
from uuid import uuid4

import numpy as np
import pytest
from django.conf import settings
from django.urls import reverse
from playwright.sync_api import expect
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

from devices import protocol, registry
from participants import consent
from participants.models import Purpose
from sessions import tasks
from sessions.models import Chunk, Session
from sessions.participation import membership
from tests.support.people import client_for, make_participant
from tests.support.services import eventually

pytestmark = pytest.mark.consent

RATE_HZ, FRAME_SAMPLES = 250, 25


class Stream:
    def __init__(self, socket):
        self.socket, self.frames, self.start_s = socket, 0, time.time()
        self.ask(protocol.Hello(stream=uuid4(), channels=("Cz", "Pz"), rate_hz=RATE_HZ))
        self.greeting = protocol.parse_server_message(socket.recv(timeout=20))

    def ask(self, message):
        self.socket.send(message.model_dump_json())

    def send_frame(self):
        """Send a tenth of a second of EEG, and listen for as long."""
        first = self.frames * FRAME_SAMPLES
        stamps_s = self.start_s + (first + np.arange(FRAME_SAMPLES)) / RATE_HZ
        samples = np.random.default_rng(first).normal(0, 10, (FRAME_SAMPLES, 2))
        frame = protocol.SampleFrame(
            self.frames, first, stamps_s[0], 1 / RATE_HZ, stamps_s, samples
        )
        self.socket.send(frame.encode())
        self.frames += 1
        with suppress(TimeoutError):
            self.socket.recv(timeout=FRAME_SAMPLES / RATE_HZ)

    def until(self, condition):
        def goes_on():
            self.send_frame()
            self.ask(protocol.Flush())
            return condition()

        eventually(goes_on)

    def is_closed(self, is_sending=True):
        try:
            with suppress(TimeoutError):
                self.send_frame() if is_sending else self.socket.recv(timeout=0.1)
        except ConnectionClosed:
            return True
        return False


@pytest.fixture
def person(stack, cohort):
    person = make_participant(cohort, purposes=())
    consent.give(person, consent.current_form(cohort), list(Purpose))
    membership.join(Session.objects.create(cohort=cohort, title="Plan"), person)
    return person


@pytest.fixture
def bridge(stack, person):
    _, token = registry.register(person)

    @contextmanager
    def bridge():
        url = stack.replace("http", "ws", 1) + protocol.SOCKET_PATH
        with connect(
            url, additional_headers={"Authorization": f"Bearer {token}"}, proxy=None
        ) as ws:
            yield Stream(ws)

    return bridge


def stored_files(person):
    return [
        path
        for path in settings.DATA_FOLDER.files.rglob("*")
        if path.is_file() and str(person.pk) in str(path)
    ]


def test_one_click_closes_the_stream_and_deletes_the_raw_eeg(stack, person, bridge, visit):
    page = visit(stack + reverse("my-home"), person)
    with bridge() as stream:
        stream.until(Chunk.objects.exists)
        assert stored_files(person)

        withdraw = page.get_by_role("button", name="Withdraw my consent")
        withdraw.click(no_wait_after=True)
        assert eventually(stream.is_closed, timeout_s=10)

    expect(page.get_by_role("status")).to_contain_text("You have withdrawn")
    eventually(lambda: not stored_files(person) and not Chunk.objects.exists())
    with bridge() as stream:
        assert stream.greeting.action == "standby"


@pytest.mark.parametrize("is_sending", [True, False])
def test_revoking_a_device_closes_its_socket(person, bridge, administrator, is_sending):
    office, url = (
        client_for(administrator),
        reverse("device-revoke", args=[person.devices.get().pk]),
    )
    with bridge() as stream:
        assert stream.greeting.type == "welcome"
        office.post(url)
        assert eventually(lambda: stream.is_closed(is_sending), timeout_s=10)


def test_a_new_form_closes_the_stream_and_deletes_nothing(person, bridge):
    wording = consent.wording_of(consent.current_form(person.cohort))
    with bridge() as stream:
        stream.until(Chunk.objects.exists)
        kept = stored_files(person)

        consent.publish(person.cohort, wording)
        assert eventually(stream.is_closed, timeout_s=10)

    tasks.drop_unconsented(
        person.pk
    )  # the worker does this too, at a time that the test cannot see
    assert kept
    assert set(kept) <= set(stored_files(person))
