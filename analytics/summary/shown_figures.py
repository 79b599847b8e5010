"""The group figures of a session's summary, as the rows of a table."""

from collections.abc import Iterator
from datetime import datetime, tzinfo
from heapq import merge
from typing import Any

from analytics.figures import history
from analytics.figures.level_series import LevelSeries
from analytics.figures.series import Series
from analytics.figures.versions import Figures
from analytics.rounds import wording
from analytics.summary import gaps, overview

_FIGURES = ("measure", "people", "share", "level", "low", "high", "p_majority", "note")
Cells = dict[str, Any]


def rows(shown: Figures, zone: tzinfo) -> Iterator[tuple[object, ...]]:
    """Yield a header and then one row for each reading and round, in order of time."""
    yield "time", "at_s", *_FIGURES, "agenda_item", "origin"
    session = shown.session
    item_at = history.agenda_of(session)
    zero_s = session.held_at.timestamp()
    kinds = *(_readings(shown, series) for series in reversed(shown.series)), _rounds(shown)
    for cells in merge(*kinds, key=lambda cells: cells["at_s"]):
        at_s = cells["at_s"]
        time = datetime.fromtimestamp(zero_s + at_s, zone).isoformat(" ", "seconds")
        item = item_at(cells["filed_s"])
        yield time, at_s, *map(cells.get, _FIGURES), item, session.origin_label or "Live"


def _readings(shown: Figures, series: Series[Any, Any]) -> Iterator[Cells]:
    measure = series.name + (" (experimental)" if isinstance(series, LevelSeries) else "")
    for point, note in zip(series.points, gaps.reasons(shown, series), strict=True):
        yield {**point.model_dump(), "filed_s": point.filed_s, "measure": measure, "note": note}


def _rounds(shown: Figures) -> Iterator[Cells]:
    """A round that was asked in the lobby stands at the start."""
    for asked in overview.rounds_of(shown):
        result = asked.result
        yield {
            **dict.fromkeys(("at_s", "filed_s"), round(asked.at_s or 0, 2)),
            "measure": "Round",
            "people": result.people + (result.taps.people if result.taps else 0),
            "note": f"{asked.round.question} {wording.headline(result)}",
        }
