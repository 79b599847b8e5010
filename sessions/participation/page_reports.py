"""Takes what one participant's page reports to Redis, in a batch with every other page's.

The page does not wait for that, since the wait would count as time on the way of its next ping.
"""

import asyncio
from collections.abc import Sequence
from typing import Any
from uuid import UUID

from devices.protocol import Event
from sessions import cues, keys
from sessions.models import Entrant
from sessions.rounds import reports
from sessions.streams import event_reports
from sessions.streams.batcher import Batcher

PAGE_GONE_AFTER_S = 5

_pages = Batcher("pages", patient=True)


def add_shown(entrant: Entrant, seen: Sequence[reports.Seen]) -> asyncio.Future[Any]:
    """Keep what someone was shown in a round, until a pass collects it."""
    return _pages.ask(_shown(entrant, seen))


def _shown(entrant: Entrant, seen: Sequence[reports.Seen]) -> tuple[object, ...]:
    key, listed = keys.round_reports(entrant.round_id), reports.REPORT.dump_json(seen)
    return "shown", key, entrant.pk, listed, reports.UNCOLLECTED_FOR_S


class PageReports:
    """The methods match the functions in `streams/lua/pages.lua`."""

    def __init__(self, session_id: UUID, attendance_id: UUID) -> None:
        self._session_id = session_id
        self._page, self._heard = keys.page(attendance_id), keys.heard(attendance_id)
        self._reporter: event_reports.Reporter | None = None
        self._error: BaseException | None = None

    def heard(self, recording_id: UUID, tone_id: str, event: Event) -> None:
        if self._reporter is None or self._reporter.recording_id != recording_id:
            source = event_reports.FROM_PAGE
            self._reporter = event_reports.Reporter(self._session_id, recording_id, source)
        self._add("heard", self._heard + tone_id, self._reporter.report((event,)))

    def shown(self, entrant: Entrant, seen: Sequence[reports.Seen]) -> None:
        self._add(*_shown(entrant, seen))

    def presence(self, has_sound: bool) -> None:
        state = cues.SOUND if has_sound else cues.SILENT
        self._add("presence", self._page, state, cues.SOUND, PAGE_GONE_AFTER_S)

    def gone(self) -> None:
        self._add("gone", self._page)

    def check(self) -> None:
        """Raise the error with which an earlier report failed, if one did."""
        if self._error:
            raise self._error

    def _add(self, *item: object) -> None:
        _pages.add(item, self._note_error)

    def _note_error(self, answer: object) -> None:
        if isinstance(answer, Exception):
            self._error = self._error or answer
