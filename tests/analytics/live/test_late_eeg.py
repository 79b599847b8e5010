import asyncio
import json
import time
from collections import defaultdict

import pytest

from analytics.tones import deliveries
from cbci_web.benchmarks.crowd import Tape, TapePlayer
from cbci_web.benchmarks.seating import seat_crowd
from devices.bridge.client import Bridge
from devices.bridge.clock import steady_time
from tests.support.live import background_loop, make_session, socket_as

LATE_S = 3


class LatePlayer(TapePlayer):
    async def blocks(self):
        async for block in super().blocks():
            await asyncio.sleep(block.stamps_s[-1] + LATE_S - steady_time())
            yield block


@pytest.mark.consent
def test_the_hosts_socket_never_gets_a_probe_with_and_without_a_late_person(stack, cohort, host):
    session, tape = make_session(cohort, started_s_ago=0), Tape()
    seats, start_s = seat_crowd(session, tape, 6, 0), steady_time() + 1
    versions, deadline = defaultdict(set), time.monotonic() + 90

    def figures_with_everyone():
        return sum(json.loads(min(seen))["people"] == 6 for seen in versions.values())

    with (
        background_loop() as start,
        socket_as(stack, f"/ws/sessions/{session.pk}/gauge/", host) as gauge,
    ):
        for seat, player in zip(seats, [LatePlayer, *[TapePlayer] * 5], strict=True):
            start(Bridge(stack, seat.token, player(tape, start_s, 0)).run())
        while figures_with_everyone() < 6:
            for point in json.loads(gauge.recv(deadline - time.monotonic()))["trend"]:
                if point["share"] is not None:
                    versions[point["probe"]].add(json.dumps(point))

    assert {len(seen) for seen in versions.values()} == {1}
    late = session.attendances.get(participant=seats[0].participant).recording_id.bytes
    counted_at = deliveries.counted_late(session)
    assert any(deliveries.name_of(late, probe) in counted_at for probe in versions)
