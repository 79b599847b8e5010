"""What the page of a talk needs beyond that of a lone meeting: the programme, and moving on."""

import json
import time
from collections import defaultdict
from functools import cache
from uuid import UUID

from django.template.loader import render_to_string

from sessions.events import moves, programme
from sessions.messaging.sockets import Batched
from sessions.models import Attendance, Session

MOVE_EVERY_S = 2.0
_NOT_OPEN = json.dumps({"type": "refused", "message": "That talk is not open. Choose another."})
_TOO_SOON = json.dumps({"type": "refused", "message": "You have only just moved. Press again."})


def _programmes(event_ids: list[UUID]) -> list[str]:
    @cache
    def message(event_id: UUID) -> str:
        html = render_to_string("sessions/events/now.html", {"now": programme.now(event_id)})
        return json.dumps({"type": "programme", "html": html})

    return list(map(message, event_ids))


def _move_all(wishes: list[tuple[Attendance, UUID | None]]) -> list[bool]:
    """Without a talk's id, someone goes to the one that follows theirs. Say who got there."""
    groups: dict[tuple[Session, UUID | None], list[UUID]] = defaultdict(list)
    for attendance, talk_id in wishes:
        groups[attendance.session, talk_id].append(attendance.participant_id)
    moved: set[UUID] = set()
    for (left, talk_id), people in groups.items():
        talks = Session.objects.filter(event=left.event_id)
        if talk := talks.filter(pk=talk_id).first() if talk_id else programme.following(left):
            arrived = moves.move(moves.present_at(left.event_id, people), talk)
            moved.update(attendance.participant_id for attendance in arrived)
    return [attendance.participant_id in moved for attendance, _ in wishes]


_programme, _move = Batched(_programmes), Batched(_move_all)


class EventPage:
    """`wanted_talk` is the one that its person has asked for."""

    def __init__(self, event_id: UUID) -> None:
        self.event_id, self.has_news = event_id, True
        self.wanted_talk: UUID | None = None
        self._since_s, self._moved_s = time.time(), 0.0

    async def messages(self, attendance: Attendance) -> list[str]:
        """Make the move that is due, and return what to tell the page."""
        said, talk_id, self.wanted_talk = [], self.wanted_talk, None
        if talk_id and talk_id != attendance.session_id:
            if time.time() < self._moved_s + MOVE_EVERY_S:
                said.append(_TOO_SOON)
            elif await _move((attendance, talk_id)):
                self._moved_s = time.time()
            else:
                said.append(_NOT_OPEN)
        elif (attendance.session.ended_s or 0) > self._since_s:
            # Those with a signal have been carried on. The others go too, as their page is open.
            self._since_s = time.time()
            if attendance.is_taking_part:
                await _move((attendance, None))
        if self.has_news:
            self.has_news = False
            said.append(await _programme(self.event_id))
        return said
