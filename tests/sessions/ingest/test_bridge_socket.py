"""The bridge socket, against the real server and workers."""

import json
import re
import time
from dataclasses import replace

import msgpack
import numpy as np
import pytest

from participants import consent
from participants.models import Purpose
from sessions import lifecycle
from sessions.messaging.connections import redis_client
from sessions.models import Chunk, Cues, Session, Status
from sessions.participation import membership
from tests.support import workers
from tests.support.live import RATE_HZ, Wire, make_session
from tests.support.people import make_participant
from tests.support.services import eventually


@pytest.fixture
def session(stack, cohort):
    return make_session(cohort, started_s_ago=600)


@pytest.fixture
def wire(stack, session):
    return Wire(stack, session)


def test_what_is_acknowledged_is_stored_exactly_with_its_raw_stamps(wire):
    with wire.connected() as welcome:
        wire.send_seconds(range(5))
        wire.flush()

    assert welcome == {"type": "welcome", "next_frame": 0}
    np.testing.assert_array_equal(wire.stored(), wire.eeg[: 5 * RATE_HZ])
    stamps_s = np.concatenate([frame.stamps_s for frame in wire.stored_frames()])
    np.testing.assert_array_equal(stamps_s, np.arange(5 * RATE_HZ) / RATE_HZ)


def test_resent_frames_are_not_doubled(wire):
    with wire.connected():
        wire.send_seconds(range(3))
        wire.flush()
        wire.send_seconds(range(3, 6))
    with wire.connected() as welcome:
        wire.number = 0
        wire.send_seconds(range(8))
        wire.flush()

    assert welcome["next_frame"] >= 3
    np.testing.assert_array_equal(wire.stored(), wire.eeg[: 8 * RATE_HZ])


def test_a_frame_that_comes_after_a_later_one_is_refused_and_not_lost_in_silence(wire):
    with wire.connected():
        for number in (0, 2, 4, 2, 1):
            wire.number = number
            wire.send(wire.frame(number))
        refusal = wire.refusal()

    assert refusal["action"] == "stop"
    assert "Send frames in order" in refusal["message"]


def test_a_bridge_may_skip_frames_and_repeat_the_others(wire):
    with wire.connected():
        for number in (0, 3, 0, 3, 4):
            wire.number = number
            wire.send(wire.frame(number))
        wire.flush()

    assert [frame.number for frame in wire.stored_frames()] == [0, 3, 4]


def test_a_frame_from_an_hour_ago_is_refused_with_its_age(wire):
    with wire.connected():
        wire.send(wire.frame(0, shift_s=-3000))
        refusal = wire.refusal()

    assert refusal["action"] == "standby"
    assert re.search(r"is 3[56]\d\d s behind the server", refusal["message"])


def test_a_frame_of_three_mebibytes_is_told_the_limit(wire):
    with wire.connected():
        wire.socket.send(bytes(3 << 20))

        assert str(1 << 20) in wire.refusal()["message"]


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ({"channels": ["Cz", " Cz"]}, "no two have the same name"),
        ({"channels": ["Cz", 7]}, "at most 128 names"),
        ({"unit": "volts"}, "must be uV, mV or V"),
        ({"type": "hullo"}, "hello, ping or flush"),
    ],
)
def test_a_bad_header_is_refused_in_a_sentence(wire, header, words):
    with wire.connected(**header) as answer:
        assert words in answer["message"]


def test_a_restarted_bridge_continues_the_same_recording(wire):
    with wire.connected():
        wire.send_seconds(range(4))
        wire.flush()
    wire.new_stream()
    with wire.connected() as welcome:
        wire.send_seconds(range(2, 7), counter_from=2 * RATE_HZ)
        wire.flush()

    assert welcome["next_frame"] == 0
    np.testing.assert_array_equal(wire.stored(), wire.eeg[: 7 * RATE_HZ])


def test_the_server_tells_its_time(wire):
    with wire.connected():
        before_s = time.time()
        wire.socket.send('{"type": "ping", "sent_s": 12.5}')
        pong = json.loads(wire.socket.recv(30))

    assert pong["sent_s"] == 12.5
    assert before_s <= pong["server_s"] <= time.time()


def test_a_wrong_channel_count_is_refused_with_both_numbers(wire):
    with wire.connected(channels=["Fz", "Cz", "Pz"]):
        wire.send_seconds([0])
        refusal = wire.refusal()

    assert refusal["action"] == "stop"
    assert "3 channels" in refusal["message"]
    assert "has 2" in refusal["message"]


def test_a_frame_from_the_future_says_that_the_clocks_differ(wire):
    with wire.connected():
        wire.send(replace(wire.frame(0), start_s=time.time() + 86_400))

        assert "the clocks differ" in wire.refusal()["message"]


def test_a_bad_header_names_its_field(wire):
    with wire.connected(rate_hz=1) as answer:
        assert answer["action"] == "stop"
        assert "rate_hz" in answer["message"]


def test_an_unknown_token_is_stopped(wire):
    with wire.connected_as("not-a-token"):
        assert wire.refusal()["action"] == "stop"


def test_nothing_is_taken_without_consent(wire):
    consent.withdraw(wire.participant)

    with wire.connected() as answer:
        assert (answer["action"], "consent" in answer["message"]) == ("standby", True)
    assert not wire.attendance.recordings.exists()


def test_pausing_closes_the_stream_and_what_came_meanwhile_is_never_kept(wire, session):
    with wire.connected():
        wire.send_seconds(range(2))
        wire.flush()
        membership.pause(wire.attendance)
        wire.refusal()
    with wire.connected() as answer:
        assert answer["message"] == "Not recording: you have paused."

    membership.join(session, wire.participant)
    with wire.connected():
        wire.send_seconds(range(2, 9))
        wire.flush()

    assert len(wire.stored()) == 2 * RATE_HZ


def test_the_end_of_the_session_closes_the_stream_and_empties_redis(wire, session):
    with wire.connected():
        wire.send_seconds(range(3))
        wire.send_event(2.8, probe=0)
        wire.flush()
        lifecycle.end(session)
        wire.refusal()
    eventually(Session.objects.filter(settled=True).exists)

    assert len(wire.stored()) == 3 * RATE_HZ
    assert workers.stored_epochs()[0].rejection == "GAP"
    assert not redis_client().keys(f"*{wire.recording.pk}*")
    assert not workers.streamed(session)


def test_a_second_bridge_takes_over_from_the_first(wire):
    with wire.connected():
        first = wire.socket
        wire.new_stream()
        with wire.connected():
            wire.socket = first
            assert wire.refusal()["action"] == "stop"


def test_without_consent_to_keep_it_raw_eeg_is_gone_once_scored(stack, session, cohort):
    wire = Wire(stack, session, make_participant(cohort, [Purpose.LIVE]))

    with wire.connected():
        wire.send_event(5, probe=0)
        wire.send_seconds(range(60))
        wire.flush()
        epoch = eventually(workers.stored_epochs)[0]
        eventually(lambda: not workers.streamed(session))

    assert (epoch.rejection, epoch.samples, epoch.trace) == ("", None, None)
    assert not Chunk.objects.exists()


def test_taking_back_consent_to_keep_raw_eeg_deletes_it(wire, settings):
    with wire.connected():
        wire.send_event(1, probe=0)
        wire.send_seconds(range(3))
        wire.flush()
    assert eventually(workers.stored_epochs)[0].samples

    consent.record_basis(wire.participant, "A test", [Purpose.LIVE])

    eventually(lambda: workers.stored_epochs()[0].samples is None)
    folder = settings.DATA_FOLDER.files / "eeg" / str(wire.participant.pk)
    eventually(lambda: not folder.exists())
    assert not Chunk.objects.exists()


@pytest.mark.parametrize("trickle", [False, True], ids=["stops", "slows to 10 Hz"])
def test_an_open_socket_without_a_real_signal_leaves_the_count(wire, trickle):
    def status():
        wire.attendance.refresh_from_db()
        return wire.attendance.status

    seconds = iter(range(600))

    def keep_sending(samples_a_frame):
        second = next(seconds)
        whole = wire.frame(second)
        for at in range(0, RATE_HZ, 10):
            part = slice(at, at + samples_a_frame)
            timing = {
                "first_sample": whole.first_sample + at,
                "start_s": whole.start_s + at / RATE_HZ,
            }
            data = {"samples": whole.samples[part], "stamps_s": whole.stamps_s[part]}
            wire.send(replace(whole, number=wire.number, **timing, **data))
        return status()

    with wire.connected():
        eventually(lambda: keep_sending(10) != Status.AWAY)
        eventually(lambda: (keep_sending(1) if trickle else status()) == Status.AWAY)


def test_only_a_marker_session_takes_events_from_a_participants_bridge(wire):
    wire.attendance.cued_by_bridge = False
    wire.attendance.save()

    with wire.connected():
        wire.send_event(1, probe=0)
        wire.send_event(2, block="attend")
        wire.flush()

    assert wire.attendance.session.cues == Cues.BROWSER
    assert msgpack.unpackb(wire.recording.shard_state)[-1] == []


def test_what_the_last_person_sent_is_stored_after_they_leave_a_lobby(stack, cohort):
    wire = Wire(stack, make_session(cohort))

    with wire.connected():
        wire.send_seconds(range(3))
        eventually(lambda: len(workers.streamed(wire.attendance.session)) == 3)
        membership.leave(wire.attendance)

    eventually(lambda: sum(Chunk.objects.values_list("samples", flat=True)) == 3 * RATE_HZ)


def test_eeg_that_an_outage_held_up_is_taken_after_the_end_and_no_later_eeg(wire, session):
    with wire.connected():
        wire.send_seconds(range(590, 592))
        wire.flush()
    lifecycle.end(session, wire.start_s + 597.5)
    eventually(Session.objects.filter(settled=True).exists)

    with wire.connected() as welcome:
        assert welcome["type"] == "welcome"
        wire.send_seconds(range(592, 599))
        assert wire.refusal()["action"] == "standby"
    eventually(Session.objects.filter(settled=True).exists)

    np.testing.assert_array_equal(wire.stored(), wire.eeg[590 * RATE_HZ : 597 * RATE_HZ])
    with wire.connected() as answer:
        assert answer["type"] == "refusal"
