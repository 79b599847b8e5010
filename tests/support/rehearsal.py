"""A live session on an installation that runs apart from the tests, seen only from outside."""

import asyncio
import hashlib
import json
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from urllib.request import Request, urlopen

import numpy as np
from websockets.asyncio.client import connect
from websockets.exceptions import WebSocketException

from cbci_web.benchmarks.crowd import CALIBRATION_S, RATE_HZ, Latecomer, Tape, TapePlayer
from devices.bridge.client import Bridge
from devices.bridge.clock import steady_time
from tests.support.commands import clean_environment
from tests.support.services import eventually

PATIENCE_S = 120


def inside(environment, *arguments):
    command = [sys.executable, "-m", "tests.support.inside", *map(str, arguments)]
    settings = clean_environment(DJANGO_SETTINGS_MODULE="cbci_web.settings", **environment)
    return json.loads(
        subprocess.run(
            command, env=settings, cwd=Path(__file__).parents[2], stdout=subprocess.PIPE, check=True
        ).stdout
    )


class Rehearsal:
    """One bridge for each of `bridge_urls`. The last `calibrating` of them calibrate first."""

    def __init__(self, start, environment, url, bridge_urls, calibrating=0):
        self.environment, self.url, self.tape = environment, url, Tape()
        self.people, ready = len(bridge_urls), len(bridge_urls) - calibrating
        self.made = inside(environment, "set-up", ready, calibrating)
        self.start_s, self.snapshot = steady_time() + 2, {"showing": "reconnecting"}
        self.sources = [TapePlayer(self.tape, self.start_s, 0.03 * n) for n in range(ready)]
        self.sources += [
            Latecomer(self.tape, self.start_s, 0, cue_at=1) for _ in range(calibrating)
        ]
        self.bridges = list(map(Bridge, bridge_urls, self.made["bridges"], self.sources))
        self.streams = [start(bridge.run()) for bridge in self.bridges]
        self._start = start
        start(self._watch())

    async def _watch(self):
        address = f"{self.url.replace('http', 'ws', 1)}/ws/sessions/{self.made['session']}/gauge/"
        headers = {"Authorization": f"Bearer {self.made['viewer']}"}
        while True:
            with suppress(OSError, WebSocketException):
                async with connect(address, additional_headers=headers, proxy=None) as socket:
                    async for message in socket:
                        self.snapshot = json.loads(message)
            self.snapshot = {"showing": "reconnecting"}
            await asyncio.sleep(0.2)

    def gauge_says(self, showing):
        eventually(lambda: self.snapshot["showing"] == showing, PATIENCE_S)

    def gauge_moves_on(self, probes=1):
        """Wait for a figure, counting everyone, from a tone that has yet to sound."""
        wanted = int(steady_time() - self.start_s) + probes - 1

        def has_arrived():
            now = self.snapshot.get("now")
            return now and now["probe"] >= wanted and now["people"] == self.people

        eventually(has_arrived, PATIENCE_S)

    def finish(self):
        """Stop the bridges, end the session, and check that nothing was lost or doubled."""
        self.gauge_moves_on()
        last_probe = self.snapshot["trend"][-1]["probe"]

        async def stop():
            for bridge in self.bridges:
                bridge.stop()

        self._start(stop())
        for stream in self.streams:
            stream.result(PATIENCE_S)
        end = f"{self.url}/api/v1/sessions/{self.made['session']}/end"
        urlopen(Request(end, b"", {"Authorization": f"Bearer {self.made['viewer']}"})).close()
        self.gauge_says("ended")

        found = inside(self.environment, "contents")
        assert found["eeg"] == list(map(self._digest_of_sent, self.bridges, self.sources))
        # A figure that was given during a fault keeps the people that it had, so the epochs
        # show that nobody's evidence was lost.
        probes = list(range(last_probe + 1))
        figures = [probe for probe, _, share in found["estimates"] if share is not None]
        assert figures[: len(probes)] == probes
        assert found["evidence"][: len(probes)] == [[probe, self.people] for probe in probes]
        return found

    def _digest_of_sent(self, bridge, source):
        before = CALIBRATION_S * RATE_HZ if isinstance(source, Latecomer) else 0
        looped = self.tape.loop.take(np.arange(bridge.samples_sent - before), axis=0, mode="wrap")
        return hashlib.sha256(
            self.tape.calibration[:before].tobytes() + looped.tobytes()
        ).hexdigest()
