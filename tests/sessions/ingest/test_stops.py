"""What is kept of a bridge's EEG from before a consent, and from after a stop."""

import time
from datetime import UTC, datetime

import pytest

from participants import consent
from participants.models import Consent, Purpose
from tests.support import workers
from tests.support.live import Wire, make_session
from tests.support.people import client_for, make_participant
from tests.support.services import eventually

pytestmark = pytest.mark.consent


def stored_seconds(wire):
    return [round(frame.start_s - wire.start_s) for frame in wire.stored_frames()]


def test_agreeing_to_keep_raw_eeg_keeps_nothing_from_before(stack, cohort):
    person = make_participant(cohort, [Purpose.LIVE])
    wire = Wire(stack, make_session(cohort, started_s_ago=600), person)
    consent.record_basis(person, "A test", [Purpose.LIVE, Purpose.KEEP_RAW])
    agreed_at = datetime.fromtimestamp(wire.start_s + 7.5, UTC)
    Consent.objects.exclude(ended_at=None).update(ended_at=agreed_at)

    with wire.connected():
        wire.send_seconds(range(7))
        wire.send_event(4, block="meeting", probe=0)
        wire.flush()
        eventually(workers.stored_epochs)
        wire.send_seconds(range(7, 14))
        wire.send_event(11, block="meeting", probe=1)
        wire.flush()

    assert stored_seconds(wire) == list(range(8, 14))
    eventually(lambda: len(workers.stored_epochs()) == 2)
    assert [bool(epoch.samples) for epoch in workers.stored_epochs()] == [False, True]


def test_a_pause_that_arrives_late_deletes_what_the_bridge_sent_since_the_press(stack, cohort):
    wire = Wire(stack, make_session(cohort, started_s_ago=600))
    with wire.connected():
        wire.send_seconds(range(10))
        wire.send_event(8, block="meeting", probe=0)
        wire.flush()
        wire.send_seconds(range(10, 20))
        wire.send_event(15, block="meeting", probe=1)
        eventually(workers.stored_epochs)

        late = {"action": "pause", "ago_s": time.time() - wire.start_s - 6.2}
        address = f"/sessions/{wire.attendance.session_id}/join/act/"
        client_for(wire.participant).post(address, late)

    eventually(lambda: stored_seconds(wire) == list(range(6)))
    eventually(lambda: not workers.stored_epochs())
