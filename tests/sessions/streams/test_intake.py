"""Frames go to Redis in the background, and none may overtake another or outlive a failure."""

import asyncio
import time

import pytest
from asgiref.sync import async_to_sync
from redis import RedisError

from devices import protocol
from sessions import keys
from sessions.connections import awaitable
from sessions.streams import admission, batcher
from sessions.streams.admission import RefusedError
from sessions.streams.intake import Intake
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
            awaitable.cache_clear()  # The client belongs to one event loop.
            try:
                await intake.open()
                return await act(intake, numbered)
            finally:
                await awaitable().connection_pool.disconnect()
                awaitable.cache_clear()

        return async_to_sync(opened)()

    return run


def buffered(redis, wire):
    return [int(entry[b"number"]) for _, entry in redis.xrange(keys.frames(wire.recording.pk))]


def test_no_frame_is_kept_after_one_that_was_lost(run, wire, redis, monkeypatch):
    async def lose_the_first(intake, numbered):
        is_sent, may_fail = asyncio.Event(), asyncio.Event()

        async def fail_slowly(*_):
            monkeypatch.undo()
            is_sent.set()
            await may_fail.wait()
            raise RedisError

        monkeypatch.setattr(batcher, "run_one", fail_slowly)
        await intake.add(*numbered(0))
        await is_sent.wait()
        assert not intake.add_at_once(*numbered(1))
        may_fail.set()
        with pytest.raises(RedisError):
            await intake.add(*numbered(1))

    run(lose_the_first)

    assert buffered(redis, wire) == []


@pytest.mark.parametrize("fault", ["full", "failed"])
def test_no_frame_is_kept_after_one_that_redis_refused(run, wire, redis, monkeypatch, fault):
    async def send_three(intake, numbered):
        for number in range(3):
            await intake.add(*numbered(number))
        await intake.settle()

    run(lambda intake, _: intake.settle())
    # Entry ids must rise, so this one makes the first frame fail, but not the later ones.
    between = f"{(wire.start_s + 1.5) * 1000:.0f}-0"
    redis.xadd(keys.frames(wire.recording.pk), {"number": -1}, id=between)
    if fault == "full":
        monkeypatch.setattr("sessions.streams.intake._frames", batcher.Batcher("append", 1))
    with pytest.raises(RefusedError, match="waiting" if fault == "full" else "cannot take EEG"):
        run(send_three)

    assert buffered(redis, wire) == [-1]


def test_a_flood_gets_only_a_few_frames_into_a_batch_and_loses_none(run, wire, redis):
    async def flood(intake, numbered):
        taken = [intake.add_at_once(*numbered(number)) for number in range(4)]
        for number in range(3, 10):
            await intake.add(*numbered(number))
        await intake.settle()
        return taken

    assert run(flood) == [True, True, True, False]
    assert buffered(redis, wire) == list(range(10))


def test_the_next_connection_knows_what_came_and_what_was_skipped(run, wire, redis):
    async def send(intake, numbered, numbers):
        for number in numbers:
            await intake.add(*numbered(number))
        await intake.settle()

    run(lambda *given: send(*given, [0, 2]))
    run(lambda *given: send(*given, [0, 2, 3]))
    with pytest.raises(RefusedError, match="Send frames in order"):
        run(lambda *given: send(*given, [1]))

    assert buffered(redis, wire) == [0, 2, 3]


@pytest.mark.consent
def test_a_frame_that_is_on_its_way_when_the_gate_closes_is_not_kept(run, wire, redis):
    async def withdraw_meanwhile(intake, numbered):
        await intake.add(*numbered(0))
        redis.delete(keys.gate(wire.participant.pk))
        await intake.settle()

    with pytest.raises(RefusedError, match="checking again"):
        run(withdraw_meanwhile)

    assert buffered(redis, wire) == []
