"""Agenda items side by side, and sessions side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from uuid import UUID

import numpy as np

from analytics import research
from analytics.figures.versions import Figures
from analytics.science.group.comparison import Condition, Interval, difference
from analytics.science.group.stretch import MeanShare
from analytics.summary.periods import summarise
from sessions.models import Calibration, Session
from sessions.segments import Segment


@dataclass(frozen=True)
class Row:
    """`figure` is the summary's. It and `change` are None when too little stands behind them."""

    subject: Segment | Session
    is_reference: bool
    figure: MeanShare | None
    change: Interval | None

    @property
    def points(self) -> list[str]:
        """The change and the ends of its interval, as signed percentage points."""
        shares = (self.change.value, self.change.low, self.change.high) if self.change else ()
        return [f"{round(100 * share):+d}".replace("-", "−") for share in shares]


def agenda_items(session: Session, reference_id: str = "") -> list[Row]:
    """Each item against the one with the id `reference_id`, or else against the first."""
    items = summarise(Figures.for_research(session).shares).agenda
    if not items:
        return []
    seats: dict[UUID, int] = {}
    person, llr, onset_s = research.targets(session, seats)
    at_s = onset_s - (session.started_s or 0)
    conditions = [
        Condition.of(person.astype(int), llr, (own.from_s <= at_s) & (at_s < own.to_s), len(seats))
        for own in items
    ]
    figures = [item.figure for item in items]
    return _rows(items, figures, conditions, reference_id, session.cohort.min_group_size)


def sessions(chosen: Sequence[Session], reference_id: str = "") -> list[Row]:
    """Sessions of one cohort and one mode, each against `reference_id` or the first."""
    seats: dict[UUID, int] = {}
    targets = [research.targets(session, seats) for session in chosen]
    conditions = [
        Condition.of(person.astype(int), llr, np.ones(len(llr)), len(seats))
        for person, llr, _ in targets
    ]
    figures = [summarise(Figures.for_research(session).shares).whole.figure for session in chosen]
    return _rows(chosen, figures, conditions, reference_id, chosen[0].cohort.min_group_size)


def without_ignore_block(chosen: Sequence[Session]) -> int:
    """How many of the calibrations behind these sessions had standards stand in."""
    used = Calibration.objects.filter(
        recording__attendance__session__in=chosen, has_ignore_block=False
    ).exclude(verdict=Calibration.Verdict.UNUSABLE)
    return used.values("recording__attendance__participant").distinct().count()


def _rows(
    subjects: Sequence[Segment | Session],
    figures: Sequence[MeanShare | None],
    conditions: Sequence[Condition],
    reference_id: str,
    fewest_people: int,
) -> list[Row]:
    at = next((i for i, subject in enumerate(subjects) if str(subject.pk) == reference_id), 0)
    return [
        Row(
            subject,
            is_reference=i == at,
            figure=figures[i],
            change=None if i == at else difference(condition, conditions[at], fewest_people),
        )
        for i, (subject, condition) in enumerate(zip(subjects, conditions, strict=True))
    ]
