import asyncio
from uuid import uuid4

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from devices import registry
from devices.protocol import Hello
from sessions.ingest import admission
from sessions.ingest.admission import RefusedError
from sessions.participation import membership
from tests.support.live import make_session
from tests.support.people import make_participant


def hello(**changed):
    fields = {"channels": ("Cz", "Pz"), "rate_hz": 250, "unit": "uV", "model": "Cap"}
    return Hello(stream=uuid4(), **fields | changed)


@pytest.fixture
def device(cohort, redis):
    participant = make_participant(cohort)
    membership.join(make_session(cohort), participant)
    return registry.register(participant)[0]


def test_a_bridge_that_comes_back_writes_nothing(device):
    recording = admission.admit(device, hello())
    with CaptureQueriesContext(connection) as queries:
        assert admission.admit(device, hello()) == recording
    assert {query["sql"].split()[0] for query in queries} == {"SELECT"}


@pytest.mark.parametrize("changed", [{"channels": ("Pz", "Cz")}, {"unit": "mV"}, {"rate_hz": 256}])
def test_another_header_begins_another_recording(device, changed):
    assert admission.admit(device, hello()) != admission.admit(device, hello(**changed))


async def test_a_header_that_waits_too_long_is_told_to_retry_and_holds_no_place(monkeypatch):
    monkeypatch.setattr(admission, "_places", asyncio.Semaphore(1))
    monkeypatch.setattr(admission, "LONGEST_QUEUE_S", 0.01)
    async with admission.semaphore():
        with pytest.raises(RefusedError, match="busy") as refused:
            await admission.semaphore().__aenter__()
    assert refused.value.refusal.action == "retry"
    assert not admission._places.locked()
