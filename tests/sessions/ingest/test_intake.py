"""Frames go to Redis in the background, and none may overtake another or outlive a failure."""

import asyncio
import time

import pytest
from asgiref.sync import async_to_sync
from redis import RedisError
from redis.asyncio.client import Pipeline

from devices import protocol
from sessions.ingest import admission, writer
from sessions.ingest.admission import RefusedError
from sessions.ingest.intake import Intake
from sessions.ingest.records import Sent
from sessions.ingest.stream import Stream
from sessions.ingest.writer import GateLostError
from sessions.messaging import keys
from sessions.messaging.connections import async_redis_client
from tests.support import workers
from tests.support.live import CHANNELS, RATE_HZ, Wire, make_session


@pytest.fixture
def wire(cohort, redis):
    return Wire("", make_session(cohort))


@pytest.fixture
def run(wire):
    """`run(act)` opens an intake, and gives it to `act` with a function that makes frames."""
    hello = protocol.Hello(stream=wire.stream, channels=CHANNELS, rate_hz=RATE_HZ)

    def numbered(number):
        wire.number = number
        return wire.frame(number), wire.frame(number).encode(), time.time()

    def run(act):
        intake = Intake(admission.admit(wire.device, hello), hello)

        async def opened():
            try:
                await intake.open()
                return await act(intake, numbered)
            finally:
                intake.writer.close()
                await async_redis_client().connection_pool.disconnect()

        with workers.own_redis_client():
            return async_to_sync(opened)()

    return run


def buffered(wire):
    return [record.number for record in workers.streamed(wire.attendance.session)]


async def send(intake, numbered, numbers):
    for number in numbers:
        await intake.add(*numbered(number))
    await intake.writer.drain()


def test_no_frame_is_kept_after_one_that_was_lost(run, wire, monkeypatch):
    async def lose_the_first(intake, numbered):
        is_sent, may_fail = asyncio.Event(), asyncio.Event()

        async def fail_slowly(*_, **__):
            monkeypatch.undo()
            is_sent.set()
            await may_fail.wait()
            raise RedisError

        monkeypatch.setattr(Pipeline, "execute", fail_slowly)
        await intake.add(*numbered(0))
        await is_sent.wait()
        await intake.add(*numbered(1))
        may_fail.set()
        await intake.writer.drain()

    with pytest.raises(RedisError):
        run(lose_the_first)

    assert buffered(wire) == []


def test_no_frame_is_kept_after_redis_has_lost_the_earlier_ones(run, wire, redis):
    async def go_on(*given):
        await send(*given, [0])
        redis.flushall()
        await send(*given, [1])

    with pytest.raises(GateLostError):
        run(go_on)

    assert buffered(wire) == []


def test_a_stream_that_nobody_empties_takes_no_more(run, wire, monkeypatch):
    monkeypatch.setattr(writer, "MOST_ENTRIES", 1)
    run(lambda *given: send(*given, [0]))

    with pytest.raises(writer.StreamFullError):
        run(lambda *given: send(*given, [1, 2]))

    assert buffered(wire) == [0]


def test_a_flood_gets_only_a_few_frames_into_a_batch_and_loses_none(run, wire, redis):
    run(lambda *given: send(*given, range(30)))

    assert redis.xlen(Stream.of(wire.attendance).key) == 3
    assert buffered(wire) == list(range(30))


def test_what_the_next_connection_repeats_is_stored_once(run, wire):
    run(lambda *given: send(*given, [0, 2]))
    with pytest.raises(RefusedError, match="Send frames in order"):
        run(lambda *given: send(*given, [0, 2, 1]))
    run(lambda *given: send(*given, [0, 2, 3]))

    workers.advance(wire.attendance.session)

    assert [frame.number for frame in wire.stored_frames()] == [0, 2, 3]


@pytest.mark.consent
def test_only_the_frames_of_whoever_has_lost_their_gate_are_left_out(run, wire, redis):
    async def withdraw_meanwhile(intake, numbered):
        other = writer.Writer(intake.writer.stream, "another gate", bytes(16), lambda: None)
        await other.open()
        other.add(Sent(b"", b"", 7, b""))
        other.close()
        await intake.add(*numbered(0))
        redis.delete(keys.gate(wire.participant.pk))
        await intake.writer.drain()

    with pytest.raises(GateLostError):
        run(withdraw_meanwhile)

    assert buffered(wire) == [7]
