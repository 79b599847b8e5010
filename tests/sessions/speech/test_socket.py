import json
import time
from contextlib import suppress

import numpy as np
import pytest
from websockets.exceptions import ConnectionClosed

from sessions import lifecycle
from sessions.messaging.sockets import FORBIDDEN
from sessions.models import State
from sessions.speech import loudness, socket, source
from sessions.speech.source import Hearing
from tests.support.live import make_session, next_matching, socket_as

NOW_S = 10_000


def report(from_s, to_s, page="one", **fields):
    values = {"microphone": [0.5] * round(64 * (to_s - from_s))}
    return socket.Report(type="report", page=page, first=64 * from_s, values=values, **fields)


def stored_s(session):
    """The times of the first stored value, and of the end of the last."""
    trace = loudness.read(session.pk, 0, 2 * 64 * NOW_S).get("microphone", [])
    (numbers,) = np.isfinite(trace).nonzero()
    return (numbers[0] / 64, (numbers[-1] + 1) / 64) if len(numbers) else None


@pytest.mark.parametrize(
    ("fields", "sent", "kept"),
    [
        ({"state": State.LOBBY, "started_s": None}, (-5, 0), None),
        ({"state": State.PAUSED}, (-5, 0), None),
        ({"state": State.ENDED}, (-5, 0), None),
        ({}, (-5, 0), (-5, 0)),
        ({"started_s": NOW_S - 3}, (-5, 0), (-3, 0)),
        ({"resumed_s": NOW_S - 2}, (-5, 0), (-2, 0)),
        ({}, (-605, -595), (-600, -595)),
        ({}, (-2, 8), (-2, 1)),
    ],
)
def test_only_what_was_heard_while_the_session_ran_is_taken(
    session, host, redis, fields, sent, kept
):
    vars(session).update({"state": State.RUNNING, "started_s": 1, **fields})

    receipt = socket.take(session, report(NOW_S + sent[0], NOW_S + sent[1]), host.pk, NOW_S)

    assert receipt.until == 64 * (NOW_S + sent[1])
    assert stored_s(session) == (kept and (NOW_S + kept[0], NOW_S + kept[1]))


def test_each_source_of_sound_is_stored_apart_and_a_second_delivery_changes_nothing(
    session, host, redis
):
    lifecycle.start(session, 1)
    values = {"microphone": [0.5, 0.25], "tab": [None, 1, 2]}
    both = socket.Report(type="report", page="one", first=640, values=values)

    receipts = [socket.take(session, both, host.pk, 20) for _ in range(2)]

    assert [receipt.until for receipt in receipts] == [643, 643]
    np.testing.assert_equal(
        loudness.read(session.pk, 640, 3),
        {"microphone": [0.5, 0.25, np.nan], "tab": [np.nan, 1, 2]},
    )
    assert session.loudness.count() == 2


def test_one_page_is_the_source_until_another_takes_over(session, host, redis):
    lifecycle.start(session, 1)
    assert source.hearing(session.pk) == Hearing.ABSENT

    def sent(second, page, **fields):
        return socket.take(session, report(second, second + 1, page, **fields), host.pk, 20).source

    assert [sent(10, "one"), sent(11, "two")] == ["one", "one"]
    assert (stored_s(session), source.hearing(session.pk)) == ((10, 11), Hearing.LISTENING)
    assert [sent(12, "two", takes_over=True, is_muted=True), sent(13, "one")] == ["two", "two"]
    source.release(session.pk, "one")
    assert (stored_s(session), source.hearing(session.pk)) == ((10, 13), Hearing.MUTED)
    source.release(session.pk, "two")
    assert source.hearing(session.pk) == Hearing.ABSENT


def opened(stack, session, who, **options):
    path = f"/ws/sessions/{session.pk}/loudness/"
    return socket_as(stack, path, who, **{"origin": stack, **options})


def closing(connection):
    with pytest.raises(ConnectionClosed) as closed:
        next_matching(connection, lambda _: False)
    return closed.value.rcvd


def test_a_message_past_a_limit_closes_the_socket_and_names_the_cause(stack, session, host):
    lifecycle.start(session, time.time() - 60)
    good = {"type": "report", "page": "one", "first": loudness.number_at(time.time() - 30)}
    for messages, cause in [
        ([b"audio"], "text"),
        ([" " * 16_001], "16000 characters"),
        ([json.dumps({**good, "values": {"tab": [0] * 641}})], "640"),
        ([json.dumps({**good, "values": {"tab": [-1]}})], "values.tab.0"),
        ([json.dumps({**good, "values": {"radio": [0]}})], "radio"),
        ([json.dumps({**good, "values": {"tab": [float("nan")]}})], "values.tab.0"),
        ([json.dumps({**good, "page": "two words"})], "page"),
        (['{"type": "stop"}'] * 150, "50 messages a second"),
    ]:
        with opened(stack, session, host) as connection:
            connection.recv(30)
            with suppress(ConnectionClosed):
                for message in messages:
                    connection.send(message)
            closed = closing(connection)
        assert (closed.code, cause in closed.reason) == (socket.BAD_MESSAGE, True), closed
    assert not session.loudness.exists()


@pytest.mark.consent
def test_it_is_for_a_hosts_page_and_only_while_they_are_one(stack, session, host):
    lifecycle.start(session, time.time() - 60)
    with opened(stack, session, host, origin=None) as connection:
        assert closing(connection).code == FORBIDDEN
    with opened(stack, make_session(session.cohort), host) as connection:
        assert closing(connection).code == FORBIDDEN

    second = int(time.time()) - 10
    with opened(stack, session, host) as connection:
        connection.send(report(second, second + 1).model_dump_json())
        next_matching(connection, lambda message: message["type"] == "receipt")
        host.cohorts.clear()
        with suppress(ConnectionClosed):
            connection.send(report(second + 1, second + 2).model_dump_json())
        assert closing(connection).code == FORBIDDEN
    assert list(host.loudness.values_list("first", "count")) == [(64 * second, 64)]
