"""A session's figures from tones, and its marks, as every page and export may show them."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from django.db.models import QuerySet
from pydantic import BaseModel, Field
from pydantic.json_schema import SkipJsonSchema

from analytics.models.live import is_below
from sessions import segments
from sessions.models import Check, Mark, Session

# By this time after a check's end, its last probe has been fused if it ever will be.
RESULT_WITHIN_S = 5.0
_FIGURES = ("share", "low", "high", "p_majority", "shared_sd")

Row = Mapping[str, Any]


class Point(BaseModel):
    """One probe or one check, `at_s` after the start. The shares are None without a figure."""

    probe: int
    at_s: float
    people: int
    share: float | None = None
    low: float | None = None
    high: float | None = None
    p_majority: float | None = None
    true_share: float | None = None
    shared_sd: SkipJsonSchema[float | None] = Field(default=None, exclude=True)
    began_s: SkipJsonSchema[float | None] = Field(default=None, exclude=True)

    @property
    def filed_s(self) -> float:
        """The time that decides its agenda item. A check is about what came before it began."""
        return self.at_s if self.began_s is None else self.began_s

    @property
    def value(self) -> float | None:
        return self.share


class Label(BaseModel):
    """A mark. `to_s` is null for a moment, and for a segment that lasts until the next."""

    at_s: float
    kind: str
    label: str
    id: int | None = None
    to_s: float | None = None

    @classmethod
    def of(cls, mark: Mark) -> "Label":
        to_s = mark.end_s and mark.offset_s + mark.end_s - mark.at_s
        return cls(id=mark.pk, at_s=mark.offset_s, to_s=to_s, kind=mark.kind, label=mark.label)


def timeline(session: Session, estimates: QuerySet[Any] | None = None) -> list[Point]:
    """Return the points of these estimates, or of all the host's."""
    return points_of(session, rows_of(session.estimates.all() if estimates is None else estimates))


def rows_of(estimates: QuerySet[Any]) -> QuerySet[Any, Any]:
    """Return what `points_of` needs of these estimates."""
    fields = "probe", "onset_s", "people", "group_size", "is_informative", *_FIGURES
    rows: QuerySet[Any, Any] = estimates.order_by("probe").values(*fields)
    return rows


def points_of(session: Session, estimates: Iterable[Row]) -> list[Point]:
    """Turn the fields of estimates into points. A figure that may not be shown is left out.

    A session with attention checks has one point for each check that is over.
    """
    started_s, least = session.started_s or 0, session.cohort.min_group_size
    points = []
    for row in _results_of_checks(session, estimates) if session.has_checks else estimates:
        at_s = row["onset_s"] - started_s
        shown = {"probe": row["probe"], "at_s": round(at_s, 2), "people": row["people"]}
        if row.get("is_informative") and not is_below(row, least):
            shown |= {name: round(row[name], 4) for name in _FIGURES if row[name] is not None}
        if "cue_s" in row:
            shown["began_s"] = row["cue_s"] - started_s
        if session.true_shares:
            shown["true_share"] = round(true_share(session.true_shares, at_s), 4)
        points.append(Point.model_validate(shown))
    return points


def true_share(script: Sequence[Sequence[float]], at_s: float) -> float:
    """A simulation's scripted share. The script repeats from its last point."""
    times_s, shares = zip(*script, strict=True)
    return float(np.interp(at_s % times_s[-1], times_s, shares))


def labels(session: Session, since_s: float = 0) -> list[Label]:
    marks = session.marks.filter(at_s__gte=(session.started_s or 0) + since_s)
    return [Label.of(mark) for mark in marks]


def _results_of_checks(session: Session, estimates: Iterable[Row]) -> list[Row]:
    by_probe, now_s = {row["probe"]: row for row in estimates}, time.time()
    return [
        _result(check, [by_probe[probe] for probe in check.probe_numbers if probe in by_probe])
        for check in session.checks.all()
        if check.probe_numbers[-1] in by_probe
        or not session.is_open
        or now_s > check.end_s + RESULT_WITHIN_S
    ]


def _result(check: Check, rows: Sequence[Row]) -> Row:
    """Return the check's last figure, unless most of the check was interrupted or unread."""
    figures = [row for row in rows if row.get("share") is not None]
    if 2 * len(figures) >= check.probes:
        return {**figures[-1], "cue_s": check.cue_s}
    people = min((row["people"] for row in rows), default=0)
    times = {"cue_s": check.cue_s, "onset_s": check.end_s}
    return {"probe": check.probe_numbers[-1], "people": people, **times}


def agenda_of(session: Session) -> Callable[[float], str]:
    """Return a function that names the agenda item at a time, in seconds from the start."""
    return partial(segments.name_at, segments.of(session, math.inf))
