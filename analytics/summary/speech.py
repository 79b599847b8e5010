"""The summary of how closely a group followed the speaker, all against one baseline."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import partial

from analytics.gauge.speech_gauge import Level
from analytics.science.group.stretch import MeanShare
from analytics.science.speech.levels import Reading, State
from analytics.science.speech.steps import STEP_S
from analytics.speech.figures import Levels
from analytics.summary.chart import height_of
from analytics.summary.periods import Period, Summary, summary_of
from sessions.models import Session

# Speech gives less evidence than tones, so its best and worst moments are longer.
MOMENT_S = 120.0
_LEAST_OF_MOMENT_S = 60.0


@dataclass(frozen=True)
class MeanLevel:
    """The level over a period, where 1 is the baseline, and its 90% range."""

    level: float
    low: float
    high: float

    @property
    def drawn(self) -> MeanShare:
        """Its place on a bar that runs from 0 to 1."""
        return MeanShare(height_of(self.level), height_of(self.low), height_of(self.high))


def summarise(session: Session, levels: Levels) -> Summary[Level, MeanLevel]:
    points = timeline(session, levels)
    return summary_of(session, points, partial(_period, levels, points), MOMENT_S, _rank)


def timeline(session: Session, levels: Levels) -> list[Level]:
    """Return a level for each step, all against the baseline that the session has now."""
    least = session.cohort.min_group_size
    return [_point(reading, least) for reading in levels.timeline()]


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


def _period(
    levels: Levels, points: list[Level], from_s: float, to_s: float, label: str
) -> Period[MeanLevel]:
    inside = points[slice(*(bisect_right(points, s, key=lambda p: p.at_s) for s in (from_s, to_s)))]
    measured = sum(point.level is not None for point in inside)
    figure = _mean(levels.between(from_s, to_s)) if measured else None
    return Period(label, from_s, to_s, len(inside), measured, figure)


def _mean(reading: Reading) -> MeanLevel | None:
    if reading.level is None or reading.low is None or reading.high is None:
        return None
    return MeanLevel(reading.level, reading.low, reading.high)


def _rank(moment: Period[MeanLevel]) -> float | None:
    is_measured = moment.measured * STEP_S >= _LEAST_OF_MOMENT_S
    return moment.figure.level if moment.figure and is_measured else None
