"""A simulated headset for the demo's visitor, which responds to what their page plays and shows."""

import asyncio
from contextlib import suppress

from asgiref.sync import sync_to_async

from devices import registry
from devices.bridge.client import Bridge, BridgeStopped
from devices.bridge.link import race
from devices.bridge.stand_in import StandIn
from devices.models import Device
from participants.models import Participant

_LOOK_EVERY_S = 0.5


async def lend_headset(url: str, visitor: Participant) -> None:
    """It records only while they are in a meeting, and steps aside when they connect their own."""
    device, token = await sync_to_async(registry.register)(visitor)
    bridge = Bridge(url, token, StandIn())
    with suppress(BridgeStopped):
        await race(bridge.run(), _own_headset(visitor, device))


async def _own_headset(visitor: Participant, lent: Device) -> None:
    """Return once they have a device of their own, before the lent one can take over from it."""
    while not await visitor.devices.exclude(pk=lent.pk).aexists():  # noqa: ASYNC110
        await asyncio.sleep(_LOOK_EVERY_S)
