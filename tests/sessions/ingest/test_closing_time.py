"""How soon a bridge's socket closes once it may no longer record, on an injected clock."""

import asyncio
import json
from types import SimpleNamespace

import pytest
from asgiref.sync import async_to_sync, sync_to_async
from asgiref.testing import ApplicationCommunicator

from devices import protocol, registry
from participants import consent
from participants.models import Purpose
from sessions.ingest import bridge_socket as ingest
from sessions.ingest import writer
from sessions.messaging.connections import async_redis_client
from tests.support import workers
from tests.support.live import CHANNELS, RATE_HZ, Wire, make_session
from tests.support.people import make_participant

pytestmark = [pytest.mark.consent, pytest.mark.django_db(transaction=True)]

CLOSES_WITHIN_S = 2
PATIENCE_S = 30


class Clock:
    """It stands still until `is_moving` is set. Then each sleep passes at once, and is counted."""

    def __init__(self):
        self.now_s, self.is_moving = 0.0, asyncio.Event()

    async def sleep(self, seconds):
        await self.is_moving.wait()
        self.now_s += seconds
        await asyncio.sleep(0)


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    counting = SimpleNamespace(**vars(asyncio) | {"sleep": clock.sleep})
    monkeypatch.setattr(writer, "asyncio", counting)
    return clock


@pytest.fixture
def wire(cohort, redis):
    person = make_participant(cohort, purposes=())
    consent.give(person, consent.current_form(cohort), list(Purpose))
    with workers.own_redis_client():
        yield Wire("", make_session(cohort), person)


def withdraw(wire):
    consent.withdraw(wire.participant)


def revoke_the_device(wire):
    registry.revoke(wire.device)


def publish_a_new_form(wire):
    cohort = wire.participant.cohort
    consent.publish(cohort, consent.wording_of(consent.current_form(cohort)))


@pytest.mark.parametrize("is_sending", [True, False])
@pytest.mark.parametrize("act", [withdraw, revoke_the_device, publish_a_new_form])
def test_a_stream_closes_within_two_seconds(wire, clock, act, is_sending):
    headers = [(b"authorization", f"Bearer {wire.token}".encode())]
    hello = protocol.Hello(stream=wire.stream, channels=CHANNELS, rate_hz=RATE_HZ)

    async def seconds_to_close():
        scope = {"type": "websocket", "headers": headers}
        socket = ApplicationCommunicator(ingest.BridgeSocket.as_asgi(), scope)

        async def answer():
            return json.loads((await socket.receive_output(PATIENCE_S))["text"])["type"]

        await socket.send_input({"type": "websocket.connect"})
        await socket.receive_output(PATIENCE_S)
        await socket.send_input({"type": "websocket.receive", "text": hello.model_dump_json()})
        assert await answer() == "welcome"

        # The socket has just checked its right to record, so the next check is furthest away.
        await sync_to_async(act)(wire)
        if is_sending:
            await socket.send_input({"type": "websocket.receive", "bytes": wire.frame(0).encode()})
        clock.is_moving.set()

        assert await answer() == "refusal"
        assert (await socket.receive_output(PATIENCE_S))["type"] == "websocket.close"
        await socket.send_input({"type": "websocket.disconnect", "code": 1000})
        await socket.wait(PATIENCE_S)
        await async_redis_client().connection_pool.disconnect()
        return clock.now_s

    assert async_to_sync(seconds_to_close)() < CLOSES_WITHIN_S
