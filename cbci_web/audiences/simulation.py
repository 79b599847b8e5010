"""Simulated people in a session: real bridges on real sockets, following an attention script."""

import asyncio
import math
import random
import time
from collections.abc import AsyncIterator, Sequence
from itertools import takewhile
from typing import Literal

from asgiref.sync import sync_to_async

from analytics.live.history import true_share
from cbci_web.audiences import round_players
from cbci_web.audiences.stage import SEED, Seat
from devices.bridge.client import Bridge
from devices.bridge.simulator import SimulatedPerson, SimulatedSource, audience
from devices.bridge.source import Block, Marker
from sessions import schedule, steps
from sessions.models import Session
from sessions.participation import membership

_TOLD_AHEAD_S = 2.0
_REST_S = 2.0

CalibrationBlock = Literal["ignore", "attend"]


class Listener(SimulatedSource):
    """Calibrates in the minutes before `ready_s`, and then hears the session's tones.

    They attend whenever the scripted share is above their `threshold`.
    """

    is_in_silence = False

    def __init__(
        self,
        person: SimulatedPerson,
        session: Session,
        threshold: float,
        ready_s: float,
        until_s: float,
    ) -> None:
        self._session, self._threshold, self._until_s = session, threshold, until_s
        heard = _calibration_tones(session.protocol.for_calibration(SEED))
        self.since_s = ready_s - heard[-1][1].offset_s - _REST_S
        super().__init__(person, start_s=self.since_s)
        for block, tone in heard:
            onset_s = self.since_s + tone.offset_s
            person.hear(onset_s, tone.pitch_hz, attended=tone.is_target and block == "attend")
            self.mark(Marker(onset_s, tone.code, block))
        self.mark(Marker(ready_s - _REST_S / 2, "calibrate", "calibrate"))
        self._told_until_s = ready_s

    async def blocks(self) -> AsyncIterator[Block]:
        async for block in super().blocks():
            yield block
            if block.stamps_s[-1] > self._until_s:
                return
            if block.stamps_s[-1] + _TOLD_AHEAD_S > self._told_until_s:
                self._tell(self._told_until_s + _TOLD_AHEAD_S)

    def _tell(self, until_s: float) -> None:
        session, from_s, self._told_until_s = self._session, self._told_until_s, until_s
        if (started_s := session.started_s) is None or self.is_in_silence:
            return
        last_s = min(until_s, self._until_s - _REST_S) - started_s
        for tone in schedule.tones_between(session.protocol, from_s - started_s, last_s):
            attends = true_share(session.true_shares, tone.offset_s) > self._threshold
            self.person.hear(started_s + tone.offset_s, tone.pitch_hz, tone.is_target and attends)
            self.mark(Marker(started_s + tone.offset_s, tone.code, probe=tone.probe))


async def attend(
    url: str,
    session: Session,
    seats: Sequence[Seat],
    ready_s: float | None = None,
    until_s: float = math.inf,
    in_rounds: bool = False,
) -> None:
    """Stream until `until_s`, or until cancelled. Whatever lies in the past goes at full speed."""
    thresholds = [(rank + 0.5) / len(seats) for rank in range(len(seats))]
    random.Random(SEED).shuffle(thresholds)
    listeners: list[Listener] = []
    players = []

    def silence(is_on: bool) -> None:
        for listener in listeners:
            listener.is_in_silence = is_on

    async with asyncio.TaskGroup() as bridges:
        for seat, person, threshold in zip(
            seats, audience(len(seats), SEED), thresholds, strict=True
        ):
            listener = Listener(person, session, threshold, ready_s or time.time(), until_s)
            await sync_to_async(membership.seat)(session, seat.participant, listener.since_s - 1)
            bridges.create_task(Bridge(url, seat.token, listener).run())
            listeners.append(listener)
            players.append(round_players.Player(seat.participant, person))
        if in_rounds:
            bridges.create_task(round_players.play_rounds(session, players, silence))


def _calibration_tones(protocol: schedule.Protocol) -> list[tuple[CalibrationBlock, schedule.Tone]]:
    ignored = steps.IGNORED_TARGETS
    targets = ignored + steps.CHECKPOINTS[-1]
    tones = takewhile(lambda tone: tone.probe < targets, schedule.tones(protocol))
    return [("ignore" if tone.probe < ignored else "attend", tone) for tone in tones]
