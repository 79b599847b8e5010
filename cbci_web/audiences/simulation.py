"""Simulated people in a session, who follow an attention script."""

import asyncio
import logging
import math
import random
import time
from collections.abc import AsyncIterator, Callable, Coroutine, Iterable, Sequence
from dataclasses import dataclass
from itertools import product, takewhile
from typing import Literal

import numpy as np
from asgiref.sync import sync_to_async
from django.core.exceptions import ValidationError
from numpy.typing import NDArray

from analytics.figures.history import true_share
from cbci_web.audiences import round_players
from cbci_web.audiences.stage import SEED, Seat
from devices.bridge.client import Bridge, BridgeStopped
from devices.bridge.simulator import SimulatedPerson, SimulatedSource, audience
from devices.bridge.source import Block, Marker, Source
from participants.models import Participant
from sessions import picture_schedule, schedule
from sessions.calibration import steps
from sessions.models import Session, Tones
from sessions.participation import membership
from sessions.speech import loudness
from sessions.tones import checks

logger = logging.getLogger(__name__)

_TOLD_AHEAD_S = 2.0
_REST_S = 2.0
_LOOK_EVERY_S = 0.5
_SPEECH_EVERY_S = 0.25
_LOUDNESS_COMES_WITHIN_S = 1.4

CalibrationBlock = Literal["ignore", "attend"]


@dataclass(frozen=True)
class Audience:
    """`feed` takes one person's EEG to the server. Those without headsets can only tap."""

    with_headsets: Sequence[Participant]
    feed: Callable[[Participant, Source], Coroutine[None, None, None]]
    without_headsets: Sequence[Participant] = ()
    is_calibrated: bool = False


class Listener(SimulatedSource):
    """Calibrates in the minutes before `ready_s`, and then hears the session's tones.

    They attend whenever the scripted share is above their `threshold`. In a speech session their
    EEG waits for the speech that `hear_speech` brings.
    """

    is_in_silence = False

    def __init__(
        self,
        person: SimulatedPerson,
        session: Session,
        threshold: float,
        ready_s: float,
        until_s: float,
        is_calibrated: bool = False,
    ) -> None:
        self._session, self._threshold, self._until_s = session, threshold, until_s
        calibrates = session.has_tones and not is_calibrated
        heard = _calibration_tones(session) if calibrates else []
        self.since_s = ready_s - (heard[-1][1].offset_s + _REST_S if heard else 0)
        self._ready_s = self._told_until_s = self.heard_until_s = ready_s
        if session.follows_speech:
            super().__init__(
                person,
                start_s=self.since_s,
                clock=lambda: self.heard_until_s,
                frame_s=_SPEECH_EVERY_S,
            )
        else:
            super().__init__(person, start_s=self.since_s)
        for block, tone in heard:
            onset_s = self.since_s + tone.offset_s
            self.mark(Marker(onset_s, self._perceive(onset_s, tone, block == "attend"), block))
        if heard:
            self.mark(Marker(ready_s - _REST_S / 2, "calibrate", "calibrate"))

    async def blocks(self) -> AsyncIterator[Block]:
        async for block in super().blocks():
            yield block
            if block.stamps_s[-1] > self._until_s:
                return
            if block.stamps_s[-1] + _TOLD_AHEAD_S > self._told_until_s:
                self._tell(self._told_until_s + _TOLD_AHEAD_S)

    def hear_tones(self, from_s: float, tones: Iterable[schedule.Tone]) -> None:
        """Respond to tones of the meeting, which are timed from `from_s`, and report them."""
        for tone in tones:
            onset_s = from_s + tone.offset_s
            code = self._perceive(onset_s, tone, self._attends(onset_s))
            self.mark(Marker(onset_s, code, probe=tone.probe))

    def _perceive(self, onset_s: float, tone: schedule.Tone, attends: bool) -> str:
        """Respond to a tone, or to the picture in its place, and return its code."""
        if not self._session.has_pictures:
            self.person.hear(onset_s, tone.pitch_hz, attends and tone.is_target)
            return tone.code
        self.person.see(onset_s, attends and tone.is_target)
        return picture_schedule.TARGET if tone.is_target else picture_schedule.STANDARD

    def hear_speech(self, first_s: float, values: NDArray[np.float32]) -> None:
        """Respond to the next piece of loudness, and let the EEG go on to its end."""
        self.person.hear_speech(first_s, values, self._attends(first_s))
        self.heard_until_s = first_s + len(values) / loudness.RATE_HZ

    def _attends(self, at_s: float) -> bool:
        # Speech from the past is heard before the session is started, at the time `ready_s`.
        offset_s = at_s - (self._session.started_s or self._ready_s)
        return true_share(self._session.true_shares, offset_s) > self._threshold

    def _tell(self, until_s: float) -> None:
        session, from_s, self._told_until_s = self._session, self._told_until_s, until_s
        if (started_s := session.started_s) is None or self.is_in_silence:
            return
        if session.tones == Tones.CONTINUOUS:
            span_s = from_s - started_s, min(until_s, self._until_s - _REST_S) - started_s
            self.hear_tones(started_s, schedule.tones_between(session.protocol, *span_s))


async def attend(
    url: str,
    session: Session,
    seats: Sequence[Seat],
    ready_s: float | None = None,
    until_s: float = math.inf,
    in_rounds: bool = False,
) -> None:
    """Like `play`, through a real bridge and a real socket for each seat."""
    tokens = {seat.participant: seat.token for seat in seats}

    async def feed(who: Participant, source: Source) -> None:
        try:
            await Bridge(url, tokens[who], source).run()
        except BridgeStopped as reason:  # An administrator may revoke or erase anyone.
            logger.warning("A simulated person has left: %s", reason)
            await sync_to_async(membership.leave_all)(who.pk)

    await play(session, Audience(list(tokens), feed), ready_s, until_s, in_rounds)


async def play(
    session: Session,
    people: Audience,
    ready_s: float | None = None,
    until_s: float = math.inf,
    in_rounds: bool = False,
) -> None:
    """Stream until `until_s`, or until cancelled. Whatever lies in the past goes at full speed."""
    count = len(people.with_headsets)
    thresholds = [(rank + 0.5) / count for rank in range(count)]
    random.Random(SEED).shuffle(thresholds)
    listeners: list[Listener] = []
    players = []

    def silence(is_on: bool) -> None:
        for listener in listeners:
            listener.is_in_silence = is_on

    async with asyncio.TaskGroup() as parts:
        for participant, person, threshold in zip(
            people.with_headsets, audience(count, SEED), thresholds, strict=True
        ):
            listener = Listener(
                person, session, threshold, ready_s or time.time(), until_s, people.is_calibrated
            )
            try:
                await sync_to_async(membership.seat)(session, participant, listener.since_s - 1)
            except ValidationError:  # They were withdrawn or erased, or the session has ended.
                continue
            parts.create_task(people.feed(participant, listener))
            listeners.append(listener)
            players.append(round_players.Player(participant, person))
        for participant in people.without_headsets:
            attendance = await sync_to_async(membership.join)(session, participant)
            await sync_to_async(steps.skip_tones)(attendance)
            players.append(round_players.Player(participant, None))
        if in_rounds:
            parts.create_task(round_players.play_rounds(session, players, silence))
        if session.has_checks:
            parts.create_task(_play_checks(session, listeners, until_s))
        if session.follows_speech and listeners:
            parts.create_task(_play_speech(session, listeners, until_s))


async def _play_checks(session: Session, listeners: Sequence[Listener], until_s: float) -> None:
    played = await sync_to_async(checks.newest)(session)
    while time.time() < until_s:
        await asyncio.sleep(_LOOK_EVERY_S)
        if (check := await sync_to_async(checks.newest)(session)) and check != played:
            played = check
            for listener in listeners:
                listener.hear_tones(check.cue_s, checks.tones(session, check))


async def _play_speech(session: Session, listeners: Sequence[Listener], until_s: float) -> None:
    """Bring everyone the loudness that is stored, whether a host's page or a simulation sent it."""
    rate_hz, played = loudness.RATE_HZ, loudness.number_at(listeners[0].heard_until_s)
    while played / rate_hz < until_s + _REST_S:
        due = loudness.number_at(time.time() - _LOUDNESS_COMES_WITHIN_S)
        if due > played:
            sources = await sync_to_async(loudness.read)(session.pk, played, due - played)
            values = loudness.combined(sources, due - played)
            for listener, at in product(listeners, range(0, len(values), 2 * rate_hz)):
                listener.hear_speech((played + at) / rate_hz, values[at : at + 2 * rate_hz])
            played = due
        await asyncio.sleep(_SPEECH_EVERY_S)


def _calibration_tones(session: Session) -> list[tuple[CalibrationBlock, schedule.Tone]]:
    if session.has_pictures:
        shown = picture_schedule.of_calibration(SEED, 0, picture_schedule.CALIBRATION_S)
        return [("attend", picture.tone) for picture in shown]
    protocol = session.protocol.for_calibration(SEED)
    ignored = steps.IGNORED_TARGETS
    targets = ignored + steps.CHECKPOINTS[-1]
    tones = takewhile(lambda tone: tone.probe < targets, schedule.tones(protocol))
    return [("ignore" if tone.probe < ignored else "attend", tone) for tone in tones]
