"""A crowded web process works in bursts. No wait here is short enough to end by itself."""

import asyncio
import threading
from contextlib import ExitStack, asynccontextmanager

import numpy as np
import pytest

from sessions import bursts
from tests.support.live import RATE_HZ, Wire, make_session

FOR_EVER_S = 3600
PATIENCE_S = 30


@asynccontextmanager
async def crowded(monkeypatch):
    """Gives a list whose one number is the count of open sockets."""
    monkeypatch.setattr(bursts, "_LOOK_EVERY_S", 0.001)
    sockets, looked = [bursts.CROWD_SOCKETS], asyncio.Event()
    working = asyncio.create_task(bursts.work_in_bursts(lambda: looked.set() or sockets[0]))
    await looked.wait()
    try:
        async with asyncio.timeout(PATIENCE_S):
            yield sockets
    finally:
        working.cancel()
        await asyncio.gather(working, return_exceptions=True)


async def test_a_batch_goes_with_the_burst_and_not_on_its_own_clock(monkeypatch):
    async with crowded(monkeypatch):
        batches = [asyncio.create_task(bursts.gather(FOR_EVER_S)) for _ in range(2)]

        assert await asyncio.gather(*batches) == [None, None]


async def test_a_batch_is_not_left_waiting_when_the_crowd_leaves(monkeypatch):
    async with crowded(monkeypatch) as sockets:
        await bursts.gather(FOR_EVER_S)
        sockets[0] = 0  # This burst has sent its batches, and there will be no other.

        assert await bursts.gather(FOR_EVER_S) is None


async def test_a_thread_with_a_result_interrupts_the_rest(monkeypatch):
    monkeypatch.setattr(bursts, "BURST_EVERY_S", FOR_EVER_S)
    is_over = threading.Event()

    def keep_waking():
        while not is_over.wait(0.02):
            bursts.wake()

    waking = threading.Thread(target=keep_waking)
    waking.start()
    try:
        async with crowded(monkeypatch):
            assert await asyncio.sleep(0.1, "awake") == "awake"
    finally:
        is_over.set()
        waking.join()


@pytest.mark.usefixtures("transactional_db")
def test_a_bridge_in_a_crowd_is_stored_exactly(stack, cohort):
    session = make_session(cohort, started_s_ago=600)
    wire, silent = Wire(stack, session), Wire(stack, session)
    with ExitStack() as crowd:
        for _ in range(bursts.CROWD_SOCKETS):
            crowd.enter_context(silent.connected_as(silent.token))
        with wire.connected():
            for second in range(0, 150, 50):  # Each flush takes a tick, so the bursts begin.
                wire.send_seconds(range(second, second + 50))
                wire.flush()

    np.testing.assert_array_equal(wire.stored(), wire.eeg[: 150 * RATE_HZ])
