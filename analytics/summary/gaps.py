"""The times at which the gauge had no figure, each with its reason."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from analytics import research
from analytics.figures.versions import Figures
from analytics.gauge.history import Point
from analytics.gauge.speech_gauge import Level
from analytics.models import SpeechFigure
from sessions.models import Session
from sessions.rounds import transitions

# A shorter gap cannot be seen on a timeline, and would only make the list long.
SHORTEST_S = 15
_CELL_S = 5

NO_SIGNAL = "No headset was sending, or nobody was ready"
TOO_FEW = "Too few people had a good signal"
TOO_FEW_AGREED = "Too few people had agreed to research"
TOO_FEW_OF_AGREED = "Too few of the people who agreed to research had a good signal"
_TOO_WIDE = "There was too little evidence, or too few people with a clear response"
_OF_SPEECH = {
    SpeechFigure.State.LEARNING: "The gauge was learning how the group listens",
    SpeechFigure.State.GATHERING: "Too little had been said since a break",
    SpeechFigure.State.SILENT: "Nobody was speaking, or the host’s page was muted or not listening",
    SpeechFigure.State.NO_TRACKING: "The headsets showed no sign of the speaker’s voice",
    SpeechFigure.State.SOUND_CHANGED: "The sound had changed, so the level could not be trusted",
}


@dataclass(frozen=True)
class Span:
    """A stretch in seconds from the start, and what happened in it."""

    from_s: float
    to_s: float
    label: str

    @property
    def middle_s(self) -> float:
        return (self.from_s + self.to_s) / 2


def of_tones(shown: Figures, points: Sequence[Point], end_s: float) -> list[Span]:
    reach_s = 1.5 * shown.session.protocol.probe_every_s
    return _gaps(shown.session, _readings(shown, points), reach_s, end_s)


def of_speech(shown: Figures, points: Sequence[Level], end_s: float) -> list[Span]:
    return _gaps(shown.session, _readings(shown, points), _CELL_S, end_s)


def reasons(shown: Figures, points: Sequence[Point] | Sequence[Level]) -> Iterator[str]:
    """Yield why each point has no figure, in the summary's words, or nothing if it has one."""
    are_checks = shown.session.has_checks and any(isinstance(p, Point) for p in points)
    breaks = [] if are_checks else list(_interruptions(shown.session, math.inf))[::-1]
    for at_s, own in _readings(shown, points):
        during = (s.label for s in breaks if s.from_s < at_s < s.to_s + _CELL_S)
        yield own and next(during, own)


def _readings(shown: Figures, points: Iterable[Point | Level]) -> list[tuple[float, str]]:
    least, too_few = shown.session.cohort.min_group_size, TOO_FEW
    if shown.is_recomputed:
        agreed = research.attendances(shown.session).count()
        too_few = TOO_FEW_AGREED if agreed < least else TOO_FEW_OF_AGREED

    def why(point: Point | Level) -> str:
        if isinstance(point, Level):
            return "" if point.level is not None else _OF_SPEECH.get(point.state, too_few)
        return "" if point.share is not None else too_few if point.people < least else _TOO_WIDE

    return [(point.at_s, why(point)) for point in points]


def by_reason(gaps: Iterable[Span]) -> dict[str, list[Span]]:
    grouped: dict[str, list[Span]] = {}
    for gap in gaps:
        grouped.setdefault(gap.label, []).append(gap)
    return grouped


def _gaps(
    session: Session, readings: Iterable[tuple[float, str]], reach_s: float, end_s: float
) -> list[Span]:
    """Each reading is a time and a reason, or none if it has a figure. It covers `reach_s` back."""
    cells = [NO_SIGNAL] * math.ceil(end_s / _CELL_S)
    spans = [Span(at_s - reach_s, at_s, reason) for at_s, reason in readings]
    # A later span wins, and what the host did says more than a reading made meanwhile.
    for span in (*reversed(spans), *_interruptions(session, end_s)):
        for cell in range(max(0, round(span.from_s / _CELL_S)), round(span.to_s / _CELL_S)):
            if cell < len(cells):
                cells[cell] = span.label
    gaps, from_s = [], 0.0
    for reason, same in groupby(cells):
        to_s = min(from_s + _CELL_S * len(list(same)), end_s)
        if reason and to_s - from_s >= SHORTEST_S:
            gaps.append(Span(from_s, to_s, reason))
        from_s = to_s
    return gaps


def _interruptions(session: Session, end_s: float) -> Iterator[Span]:
    rounds = transitions.rounds_of(session.pk).exclude(started_s=None)
    # The gauge goes on through a gain check.
    checks = session.checks.all() if session.has_checks else session.checks.none()
    stored = {
        "An attention check was under way": checks.values_list("cue_s", "end_s"),
        "A round was under way": rounds.values_list("started_s", "ended_s"),
        "The session was paused": session.pauses.values_list("from_s", "to_s"),
    }
    started_s = session.started_s or 0
    for reason, times_s in stored.items():
        for from_s, to_s in times_s:
            yield Span((from_s or 0) - started_s, to_s - started_s if to_s else end_s, reason)
