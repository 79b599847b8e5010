"""The group's level over time and by agenda item, and its response to speech."""

from collections.abc import Iterable
from typing import Any

from pydantic import BaseModel

from analytics import research
from analytics.browse.charts import listed
from analytics.figures import history
from analytics.figures.versions import Figures
from analytics.models import SpeechFigure
from analytics.science.speech.levels import HEARING_ONLY_LEVEL, Reading
from analytics.science.speech.response import Response, group_responses
from analytics.science.speech.timeline import MeetingLevels
from analytics.speech import people
from sessions.models import Session


class LevelPoint(BaseModel):
    """The group from `from_s` to `at_s`. Only the state `measured` has a level."""

    from_s: float
    at_s: float
    state: SpeechFigure.State
    people: int
    level: float | None = None
    low: float | None = None
    high: float | None = None

    @classmethod
    def of(cls, reading: Reading) -> "LevelPoint":
        times = {"from_s": reading.start_s, "at_s": reading.end_s, "state": reading.state.value}
        return cls.model_validate(vars(reading) | times)


def points_of(levels: MeetingLevels) -> list[LevelPoint]:
    """Return one point for each step."""
    return [LevelPoint.of(reading) for reading in levels.timeline()]


def for_chart(points: Iterable[LevelPoint]) -> list[dict[str, Any]]:
    """Return the points as JSON, with no more digits than a chart can show."""
    rows = (point.model_dump(mode="json", exclude_none=True) for point in points)
    return [{k: round(v, 3) if isinstance(v, float) else v for k, v in row.items()} for row in rows]


def chart(shown: Figures) -> dict[str, Any]:
    """Return all that the timeline draws."""
    session, levels = shown.session, shown.levels
    checks = shown.shares.points if session.has_checks else []
    return {
        "points": for_chart(points_of(levels)),
        "states": dict(SpeechFigure.State.choices),
        "baseline_s": levels.baseline_s,
        "hearing_only": HEARING_ONLY_LEVEL,
        "checks": [point.model_dump(exclude_none=True) for point in checks],
        "marks": [label.model_dump() for label in history.labels(session)],
        "afterwards": listed(shown.speech.hindsight),
        "to_s": _end_s(session, levels),
    }


def responses(session: Session) -> list[dict[str, Any]]:
    """Return the response of those who agree to research, for each set of channels."""
    listeners = people.listeners_of(research.attendances(session)).values()
    return [drawn(own) for own in group_responses(listeners, session.cohort.min_group_size)]


def drawn(response: Response) -> dict[str, Any]:
    """Return what the chart of a response needs. It opens on the strongest channel."""
    return {
        "channels": response.channels,
        "people": response.people,
        "strongest": int(response.mean_uv.std(axis=1).argmax()),
        "lags_s": listed(response.lags_s, 4),
        "mean_uv": listed(response.mean_uv, 4),
        "error_uv": listed(response.error_uv, 4),
    }


def _end_s(session: Session, levels: MeetingLevels) -> float:
    return max(session.duration_s or 0, levels.steps[-1].end_s if levels.steps else 0)
