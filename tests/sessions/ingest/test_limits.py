"""What a bridge or a viewer can do wrong hurts only itself."""

import json
import socket
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from asgiref.testing import ApplicationCommunicator
from websockets.exceptions import ConnectionClosed

from devices import protocol
from sessions.ingest.bridge_socket import BridgeSocket
from sessions.messaging import sockets
from tests.support.live import RATE_HZ, Wire, make_session, next_matching, socket_as


@pytest.fixture
def session(stack, cohort):
    return make_session(cohort, started_s_ago=600)


def the_same_second_again(wire):
    return wire.frame(599).encode()


def a_pile_of_events(wire):
    events = (protocol.Event(onset_s=wire.start_s + 599, code="standard", probe=0),) * 200
    return protocol.EventFrame(wire.number, events).encode()


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (the_same_second_again, "one second of EEG"),
        (a_pile_of_events, "at most 50 events"),
        (lambda wire: '{"type": "ping", "sent_s": 0}', "More than 200 text messages"),
        (lambda wire: bytes(protocol.MAX_FRAME_BYTES + 1), "1048576 bytes"),
        (lambda wire: replace(wire.frame(0), period_s=0.001).encode(), "runs at 1000 Hz"),
    ],
)
def test_a_flooding_bridge_is_stopped_with_the_limit_and_others_go_on(
    stack, session, message, cause
):
    flooder, other = Wire(stack, session), Wire(stack, session)

    with flooder.connected(), other.connected():
        with suppress(ConnectionClosed):
            for _ in range(1 if "bytes" in cause else 450):
                flooder.socket.send(message(flooder))
                flooder.number += 1
        other.send_seconds(range(3))
        other.flush()
        refusal = flooder.refusal()

    assert (refusal["action"], cause in refusal["message"]) == ("stop", True)
    np.testing.assert_array_equal(other.stored(), other.eeg[: 3 * RATE_HZ])


def test_too_many_channels_are_refused_with_the_limit(stack, session):
    with Wire(stack, session).connected(channels=[f"E{n}" for n in range(129)]) as answer:
        assert "at most 128" in answer["message"]


def test_a_viewer_that_reads_nothing_holds_up_no_other(stack, session, host):
    for number in range(1000):  # About 250 kB a snapshot, to fill the slow one's buffers.
        session.marks.create(kind="moment", label="x" * 200, at_s=session.started_s + number / 10)
    session.estimates.create(probe=0, onset_s=session.started_s, fused_s=0, people=0)
    path, narrow = f"/ws/sessions/{session.pk}/gauge/", socket.socket()
    narrow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    narrow.connect(("127.0.0.1", int(stack.rpartition(":")[2])))

    with (
        socket_as(stack, path, host, sock=narrow, max_queue=1, close_timeout=0),
        socket_as(stack, path, host) as keen,
    ):
        first = json.loads(keen.recv(30))
        later = next_matching(keen, lambda shown: shown["elapsed_s"] > first["elapsed_s"] + 4)

    assert len(later["marks"]) == 1000


async def test_a_full_process_turns_a_connection_away_with_the_limit(monkeypatch):
    monkeypatch.setattr(sockets.Socket, "open_count", sockets.MOST_SOCKETS)
    connection = ApplicationCommunicator(BridgeSocket.as_asgi(), {"type": "websocket"})

    await connection.send_input({"type": "websocket.connect"})
    await connection.receive_output()

    assert (
        f"limit of {sockets.MOST_SOCKETS} connections"
        in (await connection.receive_output())["reason"]
    )


async def test_a_socket_that_the_server_already_closed_ends_quietly():
    attempts = []

    async def receive():
        return {"type": "websocket.connect"}

    async def send(message):
        attempts.append(message["type"])
        raise RuntimeError("Unexpected ASGI message")

    await BridgeSocket.as_asgi()({"type": "websocket"}, receive, send)

    assert attempts == ["websocket.accept"]
