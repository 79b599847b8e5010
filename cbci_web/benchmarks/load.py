"""One run of `cbci bench live`."""

import asyncio
import gc
import json
import random
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import uvloop
from asgiref.sync import sync_to_async
from django.db import transaction
from django.db.models import Max
from websockets.asyncio.client import connect

from analytics import api_tokens
from analytics.models import Epoch
from analytics.tones import model_store
from cbci_web.audiences import stage
from cbci_web.benchmarks.crowd import CALIBRATION_S, Latecomer, Tape, TapePlayer
from cbci_web.benchmarks.usage import Usage
from devices.bridge.client import Bridge
from devices.bridge.clock import steady_time
from devices.bridge.source import FRAME_S
from devices.models import Device
from participants.models import Cohort, Role, User
from sessions import chunks, lifecycle
from sessions.models import Chunk, HistoryEntry, Origin, Session
from sessions.participation import membership

WARM_UP_PROBES = 8
PATIENCE_S = 60
_CONNECTING_EACH_S = 0.025
_CATCHING_UP_EACH_S = 0.4
_SAMPLE_EVERY_S = 60


@dataclass
class Viewer:
    """`saw_at[k]` is when it first got probe k with everyone counted."""

    people: int
    saw_at: dict[int, float] = field(default_factory=dict)

    async def watch(self, url: str, token: str) -> None:
        headers = {"Authorization": f"Bearer {token}"}
        async with connect(url, additional_headers=headers, proxy=None, compression=None) as socket:
            async for message in socket:
                arrived_at = time.monotonic()
                for point in json.loads(message)["trend"][-PATIENCE_S:]:
                    if point["people"] >= self.people:
                        self.saw_at.setdefault(point["probe"], arrived_at)


def measure(url: str, people: int, seconds: int, viewers: int, calibrating: int) -> dict[str, Any]:
    tape = Tape()
    with transaction.atomic():
        cohort = Cohort.objects.create(name="Benchmark (simulated)", min_group_size=3)
        session = cohort.sessions.create(title="Benchmark", origin=Origin.SIMULATED)
        host = User.objects.create_user("host@example.org", Role.HOST, None)
        host.cohorts.add(cohort)
        seats = seat_crowd(session, tape, people, calibrating)
    lifecycle.start(session)
    run = _Run(url, session, tape, seconds)
    watchers = [Viewer(people) for _ in range(viewers)]
    report = uvloop.run(
        run.go(seats[:people], seats[people:], watchers, api_tokens.issue(host, "Benchmark"))
    )

    # An epoch that missed its probe's figure counts at a later one, so that is the one to time.
    late = Epoch.objects.filter(counted_at__isnull=False).values_list("event__probe")
    whole_at = {probe: probe for probe in run.probes} | dict(late.annotate(Max("counted_at")))
    # An estimate that never came counts as having taken all the time that it was waited for.
    seen = [(p, v.saw_at.get(whole_at[p], run.gave_up_at)) for v in watchers for p in run.probes]
    stored = sum(len(f.samples) for chunk in Chunk.objects.iterator() for f in chunks.read(chunk))
    return {
        "simulated": True,
        "people": people,
        "viewers": viewers,
        "probes": seconds,
        "probes_missed": sum(
            any(whole_at[p] not in v.saw_at for v in watchers) for p in run.probes
        ),
        "latency_ms": _spread(at - run.left_at[probe] for probe, at in seen),
        "from_tone_ms": _spread(at - (run.first_tone_at + probe) for probe, at in seen),
        "samples_sent": sum(bridge.samples_sent for bridge in run.bridges),
        "samples_stored": stored,
        **report,
    }


def _spread(times_s: Iterable[float]) -> dict[str, float]:
    milliseconds = (1000 * np.percentile(list(times_s), [50, 95, 100])).round(1).tolist()
    return dict(zip(("p50", "p95", "max"), milliseconds, strict=True))


def seat_crowd(session: Session, tape: Tape, calibrated: int, calibrating: int) -> list[stage.Seat]:
    calibration, headset, seats = tape.fit(), tape.headset, []
    for number in range(calibrated + calibrating):
        seat = stage.new_seat(session.cohort, f"Simulated person {number + 1}", "Simulated EEG")
        attendance = membership.seat(session, seat.participant, time.time() - 2 * CALIBRATION_S)
        if number < calibrated:
            attendance.recording = attendance.recordings.create(
                device=Device.objects.get(participant=seat.participant),
                model=headset.model,
                channels=list(headset.channels),
                rate_hz=headset.rate_hz,
                is_simulated=True,
            )
            attendance.calibration = model_store.keep(attendance.recording, calibration)
            if summary := calibration.summary:
                lent = {
                    "kind": HistoryEntry.Kind.CALIBRATION,
                    "calibration": attendance.calibration,
                }
                model_store.remember(attendance, summary, is_accepted=True, **lent)
            attendance.save()
        seats.append(seat)
    return seats


class _Run:
    def __init__(self, url: str, session: Session, tape: Tape, seconds: int) -> None:
        self._url, self._session, self._tape = url, session, tape
        self.probes = range(WARM_UP_PROBES, WARM_UP_PROBES + seconds)
        self.left_at: dict[int, float] = {}
        self.bridges: list[Bridge] = []
        self.first_tone_at = self.gave_up_at = 0.0

    async def go(
        self, ready: list[stage.Seat], late: list[stage.Seat], viewers: list[Viewer], token: str
    ) -> dict[str, Any]:
        lead_s = 2 + len(ready) * _CONNECTING_EACH_S + len(late) * _CATCHING_UP_EACH_S
        start_s, draw = steady_time() + lead_s, random.Random(0)
        self.first_tone_at = time.monotonic() + lead_s + 1
        cue_at = self.probes[len(self.probes) // 4]
        for seat in [*late, *ready]:
            phase_s = draw.uniform(0, FRAME_S)
            if len(self.bridges) < len(late):
                source: TapePlayer = Latecomer(self._tape, start_s, phase_s, cue_at)
            else:
                source = TapePlayer(self._tape, start_s, phase_s, self.left_at)
            self.bridges.append(Bridge(self._url, seat.token, source))

        gauge = f"{self._url.replace('http', 'ws', 1)}/ws/sessions/{self._session.pk}/gauge/"
        async with asyncio.TaskGroup() as tasks:
            watching = [tasks.create_task(viewer.watch(gauge, token)) for viewer in viewers]
            streams = []
            for bridge in self.bridges:
                streams.append(tasks.create_task(bridge.run()))
                await asyncio.sleep(_CONNECTING_EACH_S / 2)
            fitted = tasks.create_task(self._time_fits(start_s + cue_at)) if late else None
            gc.freeze()
            report = await self._observe(start_s)
            await _until(lambda: all(max(v.saw_at, default=0) > self.probes[-1] for v in viewers))
            self.gave_up_at = time.monotonic()
            if fitted:
                report["calibrated_in_s"] = await fitted
            await self._finish(streams)
            for task in [*watching, *streams]:
                task.cancel()
        return report

    async def _observe(self, start_s: float) -> dict[str, Any]:
        await asyncio.sleep(start_s + self.probes.start + 1 - steady_time())
        usage, end_s = Usage(), start_s + self.probes.stop + 1.5
        while (left_s := end_s - steady_time()) > _SAMPLE_EVERY_S * 1.1:
            await asyncio.sleep(_SAMPLE_EVERY_S)
            usage.sample()
        await asyncio.sleep(left_s)
        if self.probes[-1] not in self.left_at:
            await _until(lambda: self.probes[-1] in self.left_at)
        return usage.report()

    async def _time_fits(self, cued_s: float) -> float:
        await asyncio.sleep(cued_s - steady_time())
        unfitted = self._session.attendances.filter(calibration=None)
        while await unfitted.aexists() and steady_time() < cued_s + 10 * PATIENCE_S:  # noqa: ASYNC110
            await asyncio.sleep(0.5)
        return round(steady_time() - cued_s, 1)

    async def _finish(self, streams: Iterable[asyncio.Task[None]]) -> None:
        for bridge in self.bridges:
            bridge.stop()
        await asyncio.wait(streams, timeout=2 * PATIENCE_S)
        await sync_to_async(lifecycle.end)(self._session)


async def _until(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition() and time.monotonic() < deadline:  # noqa: ASYNC110
        await asyncio.sleep(0.05)
