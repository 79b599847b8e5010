"""Takes what a participant's page reports to their shard's stream.

The page does not wait for that, since the wait would count as time on the way of its next ping.
It keeps its latest reports, and sends them again after every lost connection.
"""

from collections.abc import Callable, Sequence
from uuid import UUID

from sessions.ingest.records import Heard, PageOpen, Shown
from sessions.ingest.stream import Stream
from sessions.ingest.writer import TOKEN_BYTES, Writer
from sessions.messaging import keys
from sessions.models import Attendance, Entrant
from sessions.participation.tone_plan import PlannedTone
from sessions.rounds import reports

# Two tabs may both be connected for a moment, so they share one token.
_TOKEN = bytes(TOKEN_BYTES)
_GATE_KEPT_S = 24 * 3600


def shown_record(entrant: Entrant, seen: Sequence[reports.Seen]) -> Shown:
    return Shown(entrant.pk, reports.REPORT.dump_json(seen))


class PageReports:
    """`on_error` is called once `writer.error` is set. The page must then connect again."""

    def __init__(self, attendance: Attendance, on_error: Callable[[], None]) -> None:
        self._id = attendance.pk.bytes
        self.writer = Writer(Stream.of(attendance), keys.page_gate(attendance.pk), _TOKEN, on_error)

    async def open(self) -> None:
        await self.writer.open(lasts_s=_GATE_KEPT_S)

    def heard(self, recording_id: UUID, tone: PlannedTone, onset_s: float) -> None:
        about = tone.code, tone.block or "", tone.probe
        self.writer.add(Heard(recording_id.bytes, tone.id, onset_s, *about))

    def shown(self, entrant: Entrant, seen: Sequence[reports.Seen]) -> None:
        self.writer.add(shown_record(entrant, seen))

    def presence(self, has_sound: bool | None) -> None:
        self.writer.add(PageOpen(self._id, has_sound))
