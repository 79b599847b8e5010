"""A simulated headset for the demo's visitor, which responds to what their page plays and shows."""

import asyncio
import time
from contextlib import suppress

from asgiref.sync import sync_to_async

from cbci_web.audiences import round_players
from devices import registry
from devices.bridge.client import Bridge, BridgeStopped
from devices.bridge.link import race
from devices.bridge.simulator import SimulatedPerson, SimulatedSource
from devices.models import Device
from participants.models import Participant
from sessions import checks, schedule
from sessions.participation.tone_plan import planned_tones
from sessions.rounds import round_view

_LOOK_EVERY_S = 0.5


async def lend_headset(url: str, visitor: Participant) -> None:
    """It records only while they are in a meeting, and steps aside when they connect their own."""
    person = SimulatedPerson(seed=0, p300_uv=14)
    device, token = await sync_to_async(registry.register)(visitor)
    bridge = Bridge(url, token, SimulatedSource(person))
    with suppress(BridgeStopped):
        await race(bridge.run(), _hear(person, visitor), _own_headset(visitor, device))


async def _own_headset(visitor: Participant, lent: Device) -> None:
    """Return once they have a device of their own, before the lent one can take over from it."""
    while not await visitor.devices.exclude(pk=lent.pk).aexists():  # noqa: ASYNC110
        await asyncio.sleep(_LOOK_EVERY_S)


async def _hear(person: SimulatedPerson, visitor: Participant) -> None:
    told_until_s = time.time()
    while True:
        await asyncio.sleep(_LOOK_EVERY_S)
        from_s, told_until_s = told_until_s, time.time() + 2 * _LOOK_EVERY_S
        present = visitor.attendances.filter(has_left=False).select_related("session")
        async for attendance in present:
            round_ = await sync_to_async(round_view.newest_round)(attendance.session_id)
            if round_ and round_.is_running and round_.started_s:
                coming = round_.plan.between(
                    from_s - round_.started_s, told_until_s - round_.started_s
                )
                round_players.watch(person, round_, coming, round_players.favourite(round_))
                continue
            check = await sync_to_async(checks.newest)(attendance.session)
            for tone in planned_tones(attendance, from_s, told_until_s, check):
                attends = tone.code == schedule.TARGET and tone.block != "ignore"
                person.hear(tone.at_s, tone.pitch_hz, attends)
