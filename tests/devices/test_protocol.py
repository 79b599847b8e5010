import math
import struct
from dataclasses import replace
from uuid import uuid4

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from devices import protocol
from devices.protocol import Event, EventFrame, Hello, ProtocolError, SampleFrame

HELLO = Hello(stream=uuid4(), channels=("Cz", "Pz"), rate_hz=250)
SAMPLES = SampleFrame(3, 75, 100.0, 0.004, np.arange(25.0), np.ones((25, 2), np.float32))
EVENTS = EventFrame(4, (Event(onset_s=100.5, code="Ton für 500", block="attend", probe=2),))


@given(arrays(np.float32, array_shapes(min_dims=2, max_dims=2)), st.integers(0, 2**64 - 1))
def test_samples_survive_the_round_trip_even_when_not_finite(samples, first_sample):
    stamps_s = 1.8e9 + np.arange(len(samples)) / 256
    sent = SampleFrame(2**32 - 1, first_sample, 1.8e9 + 0.123, 1 / 256, stamps_s, samples)
    got = protocol.decode_frame(sent.encode())

    assert got.encode() == sent.encode()
    np.testing.assert_equal(vars(replace(got)), vars(sent))  # A copy does not keep the bytes.


def test_events_survive_the_round_trip():
    assert protocol.decode_frame(EVENTS.encode()) == EVENTS


def test_the_bytes_of_version_1_do_not_change():
    frame = SampleFrame(1, 2, 3.0, 0.5, np.array([4.0]), np.array([[5, 6]], np.float32))
    assert frame.encode() == struct.pack("<BIHHQdddff", 1, 1, 2, 1, 2, 3, 0.5, 4, 5, 6)


@pytest.mark.parametrize("message", [HELLO, protocol.Ping(sent_s=1.8e9 + 1e-6), protocol.Flush()])
def test_a_bridges_messages_survive_the_round_trip_and_are_not_a_servers(message):
    assert protocol.parse_bridge_message(message.model_dump_json()) == message
    with pytest.raises(ProtocolError):
        protocol.parse_server_message(message.model_dump_json())


@pytest.mark.parametrize(
    "message",
    [
        protocol.Welcome(next_frame=0),
        protocol.Pong(sent_s=1, server_s=2),
        protocol.Ack(next_frame=9),
        protocol.Refusal(action="standby", message="Paused."),
    ],
)
def test_a_servers_messages_survive_the_round_trip(message):
    assert protocol.parse_server_message(message.model_dump_json()) == message


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("channels", ()),
        ("channels", ("Cz", "Cz")),
        ("channels", ("C\nz",)),
        ("channels", tuple(map(str, range(129)))),
        ("rate_hz", 1.0),
        ("rate_hz", 5000.0),
        ("model", ""),
    ],
)
def test_a_bad_header_names_its_field(field, value):
    with pytest.raises(ProtocolError, match=field):
        protocol.parse_bridge_message(HELLO.model_copy(update={field: value}).model_dump_json())


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "this one has 0"),
        (bytes(protocol.MAX_FRAME_BYTES + 1), "this one has 1048577"),
        (b"\x09\0\0\0\0", "unknown kind 9"),
        (SAMPLES.encode()[:20], "inside its head"),
        (SAMPLES.encode()[:-1], "declares 25 samples of 2 channels"),
        (replace(SAMPLES, start_s=math.nan).encode(), "starts at nan"),
        (replace(SAMPLES, period_s=0).encode(), "period of 0"),
        (b"\x02\0\0\0\0[]", "at least 1"),
        (b'\x02\0\0\0\0[{"onset_s": NaN, "code": "t"}]', "onset_s"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_frame_names_the_cause(data, cause):
    with pytest.raises(ProtocolError, match=cause):
        protocol.decode_frame(data)


@pytest.mark.parametrize(
    ("good", "bad", "cause"),
    [
        (SAMPLES, {"samples": np.ones((25, 3))}, "names 2 channels and frame 3 has 3"),
        (SAMPLES, {"samples": np.ones((251, 2))}, "longer than 1 s"),
        (SAMPLES, {"period_s": 0.1}, "says 250 Hz and frame 3 runs at 10 Hz"),
        (SAMPLES, {"start_s": 106}, "the clocks differ"),
        (EVENTS, {"events": (Event(onset_s=106, code="t"),)}, "the clocks differ"),
    ],
)
def test_a_frame_at_odds_with_its_header_or_the_clock_is_refused(good, bad, cause):
    protocol.check_frame(good, HELLO, now_s=100)
    with pytest.raises(ProtocolError, match=cause):
        protocol.check_frame(replace(good, **bad), HELLO, now_s=100)


@st.composite
def damaged(draw):
    data = draw(st.sampled_from([SAMPLES, EVENTS])).encode()
    at, patch = draw(st.integers(0, 60)), draw(st.binary(max_size=8))
    return data[:at] + patch + data[at + len(patch) :]


@settings(max_examples=400)
@given(st.binary() | damaged())
def test_any_bytes_give_a_frame_or_a_protocol_error(data):
    try:
        frame = protocol.decode_frame(data)
        protocol.check_frame(frame, HELLO, now_s=100)
    except ProtocolError:
        return
    assert protocol.decode_frame(frame.encode()).number == frame.number
