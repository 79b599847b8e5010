"""The group figures of a session's summary, as the rows of a table."""

from collections.abc import Iterator
from datetime import datetime, tzinfo
from heapq import merge
from typing import Any

from analytics.figures import Figures
from analytics.live import history
from analytics.rounds import wording
from analytics.summary import speech

_FIGURES = ("measure", "people", "share", "level", "low", "high", "p_majority", "note")
Cells = dict[str, Any]


def rows(shown: Figures, zone: tzinfo) -> Iterator[tuple[object, ...]]:
    """Yield a header and then one row for each reading and round, in order of time."""
    yield "time", "at_s", *_FIGURES, "agenda_item", "origin"
    session = shown.session
    item_at = history.agenda_of(session)
    zero_s = session.held_at.timestamp()
    kinds = _shares(shown), _levels(shown), _rounds(shown, zero_s)
    for cells in merge(*kinds, key=lambda cells: cells["at_s"]):
        at_s = cells["at_s"]
        time = datetime.fromtimestamp(zero_s + at_s, zone).isoformat(" ", "seconds")
        yield time, at_s, *map(cells.get, _FIGURES), item_at(at_s), session.origin_label or "Live"


def _shares(shown: Figures) -> Iterator[Cells]:
    session = shown.session
    measure = "Attention check" if session.has_checks else session.plain_measure
    for point in history.timeline(session, shown.estimates):
        note = "Too few people or too little evidence" if point.share is None else ""
        yield {**point.model_dump(), "measure": measure, "note": note}


def _levels(shown: Figures) -> Iterator[Cells]:
    for level in speech.timeline(shown.session, shown.levels):
        note = level.state.label if level.level is None else ""
        yield {
            **level.model_dump(),
            "measure": "Following the speaker (experimental)",
            "note": note,
        }


def _rounds(shown: Figures, zero_s: float) -> Iterator[Cells]:
    for round_, result in reversed(shown.rounds):
        note = f"{round_.question} {wording.headline(result)}"
        at_s = round((round_.ended_s or zero_s) - zero_s, 2)
        yield {"at_s": at_s, "measure": "Round", "people": result.people, "note": note}
