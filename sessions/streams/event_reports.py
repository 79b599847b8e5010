"""Events as they wait in Redis, in one stream for each session, until a worker collects them."""

from collections.abc import Sequence
from uuid import UUID

from devices import protocol
from devices.protocol import Event
from sessions import keys, schedule
from sessions.streams.buffer import EPOCH_ENDS_S

FROM_BRIDGE, FROM_PAGE = b"events", b"heard"


class Reporter:
    """Makes the arguments of `add_events` in lua/due.lua, for one recording."""

    def __init__(self, session_id: UUID, recording_id: UUID, source: bytes) -> None:
        self.recording_id = recording_id
        self._entry = keys.events(session_id), recording_id.hex, source
        self._due = keys.due(recording_id), keys.awaited(session_id)

    def report(self, events: tuple[Event, ...]) -> Sequence[object]:
        due_times = [
            f"{event.onset_s + EPOCH_ENDS_S:.6f}"
            for event in events
            if event.block == "meeting" and event.code != schedule.STANDARD
        ]
        entry = *self._entry, protocol.EVENTS.dump_json(events)
        return (*entry, *self._due, due_times) if due_times else entry
