"""Takes simulated EEG into a session from inside the server, with no socket between."""

import time

from devices import protocol, registry
from devices.bridge.outbox import Outbox
from devices.bridge.sample_runs import ExactTimeline
from devices.bridge.source import Block, Headset, Source
from devices.models import Device
from participants.models import Participant
from sessions.ingest import admission
from sessions.ingest.admission import RefusedError
from sessions.ingest.intake import Intake
from sessions.ingest.writer import GateLostError
from sessions.messaging.sockets import with_database

_ASK_AGAIN_AFTER_S = 1.0


class _Stream:
    """One run of frames, which passes the same gate as a bridge's."""

    def __init__(self, intake: Intake, outbox: Outbox) -> None:
        self._intake, self._outbox = intake, outbox
        self._timeline = ExactTimeline(intake.hello.rate_hz)

    def close(self) -> None:
        self._intake.writer.close()

    async def add(self, block: Block) -> None:
        self._outbox.add(*self._timeline.place(block, time.time()), offset_s=0.0)
        for parcel in list(self._outbox.unsent):
            await self._intake.add(protocol.decode_frame(parcel.data), parcel.data, time.time())
            self._outbox.acknowledge(parcel.number + 1)


async def feed(participant: Participant, source: Source) -> None:
    """Feed the source until it ends. What comes while the person may not be recorded is dropped."""
    device = await with_database(_device)(participant)
    stream, ask_at = None, 0.0
    try:
        async for block in source.blocks():
            try:
                if stream is None and time.monotonic() >= ask_at:
                    stream = await _open(device, source.headset)
                if stream:
                    await stream.add(block)
            except (RefusedError, GateLostError):
                if stream:
                    stream.close()
                stream, ask_at = None, time.monotonic() + _ASK_AGAIN_AFTER_S
    finally:
        if stream:
            stream.close()


def _device(participant: Participant) -> Device:
    return participant.devices.first() or registry.register(participant)[0]


async def _open(device: Device, headset: Headset) -> _Stream:
    outbox = Outbox(headset)
    hello = headset.hello(outbox.stream)
    intake = Intake(await with_database(admission.admit)(device, hello), hello)
    await intake.open()
    return _Stream(intake, outbox)
