"""The socket behind the rounds on a host's pages. It sends counts and group figures, as HTML."""

import asyncio
import json
import time

from django.template.loader import render_to_string

from analytics.figures.versions import Figures
from analytics.rounds import wording
from sessions import viewers
from sessions.messaging.sockets import FORBIDDEN, Socket, with_database
from sessions.models import Round, Session
from sessions.rounds import transitions

EVERY_S = 1.0


class RoundsSocket(Socket):
    channel_layer_alias = "none"

    # What the finished rounds were last read for, and what was sent of them.
    finished: tuple[object, dict[str, object]] = None, {}

    async def connect(self) -> None:
        await self.accept()
        self.keep_doing(self.feed())

    async def feed(self) -> None:
        while message := await with_database(self.look)():
            await self.send(json.dumps(message))
            await asyncio.sleep(EVERY_S)
        await self.close(FORBIDDEN)

    def look(self) -> dict[str, object] | None:
        if (viewer := viewers.behind(self)) is None:
            return None
        user, session = viewer.user, viewer.session
        rounds = transitions.rounds_of(session.pk).defer("result")
        newest = rounds.first()
        shown = Figures.for_viewer(user, session)
        of = newest and (newest.pk, newest.state), session.cohort.min_group_size, shown.rounds_basis
        if of != self.finished[0]:
            self.finished = of, _finished(shown)
        is_open = newest is not None and newest.is_open
        return {
            "open": _describe(session, newest) if newest and is_open else None,
            **self.finished[1],
        }


def _finished(shown: Figures) -> dict[str, object]:
    """Return all results as HTML for the console, and the newest as a line for the presenter."""
    rounds, headline = shown.rounds, None
    for round_, result in rounds[:1]:
        headline = {
            "id": str(round_.pk),
            "question": round_.question,
            "text": wording.headline(result),
        }
    context = {"session": shown.session, "rounds": rounds}
    html = render_to_string("analytics/rounds/finished.html", context).strip()
    return {"finished": html, "headline": headline}


def _describe(session: Session, round_: Round) -> dict[str, object]:
    plan, elapsed_s = round_.plan, time.time() - (round_.started_s or time.time())
    able = transitions.able(round_).count()
    return {
        "id": str(round_.pk),
        "kind": round_.get_kind_display(),
        "question": round_.question,
        "is_running": round_.is_running,
        "has_stimuli": bool(plan.stimuli),
        "tapped": round_.taps.count() if plan.tap_options else None,
        "people": transitions.count_able(round_),
        "unable": round_.entrants.filter(is_in=True).count() - able,
        "least": session.cohort.min_group_size,
        "length_s": plan.length_s,
        "elapsed_s": elapsed_s,
        "is_practising": bool(plan.practice) and elapsed_s < plan.practice[-1].end_s,
    }
