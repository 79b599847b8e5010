"""The group figures of a session's summary, as the rows of a table."""

from collections.abc import Iterator
from datetime import datetime, tzinfo
from heapq import merge
from typing import Any

from analytics.live import history
from analytics.rounds import results, wording
from analytics.summary import speech
from sessions.models import Session

_FIGURES = ("measure", "people", "share", "level", "low", "high", "p_majority", "note")
Cells = dict[str, Any]


def rows(session: Session, zone: tzinfo) -> Iterator[tuple[object, ...]]:
    """Yield a header and then one row for each reading and round, in order of time."""
    yield "time", "at_s", *_FIGURES, "agenda_item", "origin"
    item_at = history.agenda_of(session)
    zero_s = session.held_at.timestamp()
    kinds = _shares(session), _levels(session), _rounds(session, zero_s)
    for cells in merge(*kinds, key=lambda cells: cells["at_s"]):
        at_s = cells["at_s"]
        time = datetime.fromtimestamp(zero_s + at_s, zone).isoformat(" ", "seconds")
        yield time, at_s, *map(cells.get, _FIGURES), item_at(at_s), session.origin_label or "Live"


def _shares(session: Session) -> Iterator[Cells]:
    measure = "Attention check" if session.has_checks else session.plain_measure
    for point in history.timeline(session):
        note = "Too few people or too little evidence" if point.share is None else ""
        yield {**point.model_dump(), "measure": measure, "note": note}


def _levels(session: Session) -> Iterator[Cells]:
    for level in speech.timeline(session):
        note = level.state.label if level.level is None else ""
        yield {
            **level.model_dump(),
            "measure": "Following the speaker (experimental)",
            "note": note,
        }


def _rounds(session: Session, zero_s: float) -> Iterator[Cells]:
    for round_, result in reversed(results.finished(session)):
        note = f"{round_.question} {wording.headline(result)}"
        at_s = round((round_.ended_s or zero_s) - zero_s, 2)
        yield {"at_s": at_s, "measure": "Round", "people": result.people, "note": note}
