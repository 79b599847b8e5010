"""The gauge of a session that follows the speaker."""

import math
import time
from typing import Any

from django.db.models import QuerySet
from pydantic import BaseModel, Field

from analytics.figures.level_series import Level, LevelSeries
from analytics.gauge import states
from analytics.gauge.states import TREND_S, Reading, Showing
from analytics.models import SpeechFigure
from analytics.models.speech import BaseSpeechFigure
from analytics.science.speech.levels import HEARING_ONLY_LEVEL, Word, word_for
from analytics.science.speech.steps import STEP_S
from sessions.models import Origin, Session
from sessions.speech import source
from sessions.speech.source import Hearing

_WHY_NOT_HEARD = {Hearing.MUTED: Showing.MUTED, Hearing.ABSENT: Showing.NO_MICROPHONE}
_FIELDS = ("number", "end_s", "window_s", "people", "group_size", "state", "level", "low", "high")


class Speech(BaseModel):
    now: Level | None = None
    word: Word | None = None
    learning_left_s: float | None = Field(
        default=None, description="Seconds of speech still needed."
    )
    hearing_only: float = Field(
        default=HEARING_ONLY_LEVEL, description="The level of a group that ignores the voice."
    )
    trend: list[Level] = []


def timeline(session: Session, stored: QuerySet[Any]) -> list[Level]:
    """Return these figures of the session as the gauge showed them."""
    started_s, least = session.started_s or 0, session.cohort.min_group_size
    levels, too_few_s = [], -math.inf
    rows = stored.order_by("number").values_list(*_FIELDS)
    for step, end_s, window_s, people, size, state, *figure in rows:
        if size is not None and size < least:
            too_few_s = end_s
        is_too_few = people < least or too_few_s > end_s - window_s
        if state == SpeechFigure.State.MEASURED and is_too_few:
            state, figure = SpeechFigure.State.TOO_FEW, []  # The minimum was raised since.
        shown = {
            n: round(v, 3) for n, v in zip(_FIELDS[-3:], figure, strict=False) if v is not None
        }
        at_s = round(end_s - started_s, 2)
        levels.append(
            Level(step=step, at_s=at_s, window_s=window_s, people=people, state=state, **shown)
        )
    return levels


def read(series: LevelSeries, resumed_s: float) -> tuple[Reading, dict[str, Speech]]:
    """Return the reading with its figures. The last pause or round ended at `resumed_s`."""
    session, stored = series.session, series.stored
    latest = stored.order_by("-number").first()
    levels = []
    if latest:
        steps = max(TREND_S, session.alert_after_s) // STEP_S
        levels = timeline(session, stored.filter(number__gte=latest.number - steps))
    speech = Speech(trend=[own for own in levels if own.at_s >= levels[-1].at_s - TREND_S])
    since_s = speech.trend[0].at_s if speech.trend else None
    if (showing := _showing(session, latest, levels, resumed_s)) != Showing.FOLLOWING:
        if showing == Showing.LEARNING and latest and latest.sums:
            speech.learning_left_s = round(latest.sums.get("opening_left_s") or 0) or None
        return Reading(showing, since_s=since_s), {"speech": speech}
    speech.now = now = levels[-1]
    assert now.low is not None
    assert now.high is not None
    speech.word = word_for(now.low, now.high)
    figures = [(own.at_s, own.level) for own in levels if own.level is not None]
    alert = states.stays_low(session, figures)
    return Reading(showing, _direction(session, levels), alert, since_s), {"speech": speech}


def _showing(
    session: Session, latest: BaseSpeechFigure | None, levels: list[Level], resumed_s: float
) -> Showing:
    # Other sessions get their loudness from a file or a simulation, and need no page.
    if session.origin == Origin.LIVE and (why := _WHY_NOT_HEARD.get(source.hearing(session.pk))):
        return why
    now_s = time.time()
    # A replay stamps its speech in the past, so only its arrival shows whether it keeps up.
    heard_s = 0.0 if latest is None else latest.made_s if session.is_assembled else latest.end_s
    if now_s - max(heard_s, resumed_s, session.started_s or now_s) > session.stale_after_s:
        return Showing.STALE
    if not levels:
        return Showing.LEARNING
    now = levels[-1]
    if now.low is None or now.high is None:
        return Showing(now.state)
    is_useful = heard_s >= resumed_s and word_for(now.low, now.high)
    return Showing.FOLLOWING if is_useful else Showing.UNCERTAIN


def _direction(session: Session, levels: list[Level]) -> str | None:
    """Compare with the window before this one, if both have the same baseline."""
    now, marked = levels[-1], session.marked_baseline_s
    since_s = max(now.at_s - 2 * now.window_s, marked[1] if marked else 0)
    earlier = [
        own.level
        for own in levels
        if since_s <= own.at_s <= now.at_s - now.window_s and own.level is not None
    ]
    if not earlier or now.level is None or now.low is None or now.high is None:
        return None
    return states.direction_since(earlier[-1], now.level, now.low, now.high)
