"""How closely a group followed the speaker, all against the baseline that its session has now."""

from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from pydantic import BaseModel

from analytics.figures.series import Period, Series
from analytics.models import SpeechFigure
from analytics.science.array_types import Floats
from analytics.science.group.stretch import MeanShare
from analytics.science.hindsight import Readings
from analytics.science.speech.levels import HEARING_ONLY_LEVEL, Reading, State
from analytics.science.speech.steps import STEP_S
from analytics.science.speech.timeline import LEAST_PERIOD_S
from analytics.speech.figures import Levels
from sessions.segments import Segment

_LEAST_OF_MOMENT_S = 60.0
_WHY_MISSING = {
    SpeechFigure.State.LEARNING: "The gauge was learning how the group listens",
    SpeechFigure.State.GATHERING: "Too little had been said since a break",
    SpeechFigure.State.SILENT: "Nobody was speaking, or the host’s page was muted or not listening",
    SpeechFigure.State.NO_TRACKING: "The headsets showed no sign of the speaker’s voice",
    SpeechFigure.State.SOUND_CHANGED: "The sound had changed, so the level could not be trusted",
}


class Level(BaseModel):
    """How closely the group followed in the `window_s` up to `at_s`. Its baseline is 1."""

    step: int
    at_s: float
    window_s: float
    people: int
    state: SpeechFigure.State
    level: float | None = None
    low: float | None = None
    high: float | None = None

    @property
    def from_s(self) -> float:
        return self.at_s - self.window_s

    @property
    def filed_s(self) -> float:
        return self.at_s

    @property
    def value(self) -> float | None:
        return self.level


@dataclass(frozen=True)
class MeanLevel:
    """The level over a period, where 1 is the baseline, and its 90% range."""

    level: float
    low: float
    high: float

    @property
    def drawn(self) -> MeanShare:
        """Its place on a bar that runs from 0 to 1."""
        return MeanShare(*map(LevelSeries.height_of, (self.level, self.low, self.high)))


class LevelSeries(Series[Level, MeanLevel]):
    # Speech gives less evidence than tones, so its best and worst moments are longer.
    moment_s = 120.0
    # As on the gauge, whose static/js/gauge/readings.js has the same scale.
    ticks, highest = ("0", "1×", "2×"), 2.0
    hearing_only = HEARING_ONLY_LEVEL

    @cached_property
    def levels(self) -> Levels:
        return Levels(self.session, self.stored)

    @property
    def name(self) -> str:
        return "Following the speaker"

    @property
    def reach_s(self) -> float:
        return STEP_S

    def period(self, from_s: float, to_s: float, label: str = "") -> Period[MeanLevel]:
        first, last = (bisect_right(self.points, s, key=lambda p: p.at_s) for s in (from_s, to_s))
        measured = sum(point.level is not None for point in self.points[first:last])
        figure = _mean(self.levels.between(from_s, to_s)) if measured else None
        return Period(label, from_s, to_s, probes=last - first, measured=measured, figure=figure)

    def segment(self, segment: Segment) -> Period[MeanLevel]:
        """One that lies mostly in the opening gets its figure from the curve made afterwards."""
        found, opening_s = super().segment(segment), self.levels.baseline_s
        middle_s = (segment.from_s + segment.to_s) / 2
        if self.levels.baseline or not opening_s or middle_s > opening_s[1]:
            return found
        at_s, *curve = self.hindsight.T
        inside = (segment.from_s <= at_s) & (at_s < segment.to_s)
        if inside.sum() * STEP_S < LEAST_PERIOD_S:
            return found
        return replace(found, figure=MeanLevel(*np.mean(curve, axis=1, where=inside).tolist()))

    def rank(self, moment: Period[MeanLevel]) -> float | None:
        is_measured = moment.measured * STEP_S >= _LEAST_OF_MOMENT_S
        return moment.figure.level if moment.figure and is_measured else None

    def why_missing(self, point: Level) -> str | None:
        return _WHY_MISSING.get(point.state)

    def _read(self) -> list[Level]:
        least = self.session.cohort.min_group_size
        return [_point(reading, least) for reading in self.levels.timeline()]

    def _readings(self) -> Readings:
        return self.levels.readings()

    def _shared_reach(self, curve: Floats) -> tuple[Floats, Floats]:
        """The baseline's error scales every level alike."""
        whole = _mean(self.levels.whole)
        assert whole is not None
        level = max(whole.level, HEARING_ONLY_LEVEL)
        return curve * (whole.level - whole.low) / level, curve * (whole.high - whole.level) / level


def _point(reading: Reading, least: int) -> Level:
    is_hidden = reading.state == State.MEASURED and reading.people < least
    figure = None if is_hidden else _mean(reading)
    return Level.model_validate(
        {
            "step": round(reading.end_s / STEP_S) - 1,
            "at_s": reading.end_s,
            "window_s": reading.end_s - reading.start_s,
            "people": reading.people,
            "state": (State.TOO_FEW if is_hidden else reading.state).value,
            **({name: round(value, 3) for name, value in vars(figure).items()} if figure else {}),
        }
    )


def _mean(reading: Reading) -> MeanLevel | None:
    if reading.level is None or reading.low is None or reading.high is None:
        return None
    return MeanLevel(reading.level, reading.low, reading.high)
