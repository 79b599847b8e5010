"""Agenda items side by side, and sessions side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from uuid import UUID

import numpy as np

from analytics import research
from analytics.figures.versions import Figures
from analytics.models import EpochFile
from analytics.science.group.comparison import Condition, Interval, difference
from analytics.science.group.stretch import MeanShare
from analytics.scores import epoch_files
from analytics.summary.periods import summarise
from sessions.models import Calibration, Mark, Session


@dataclass(frozen=True)
class Row:
    """`figure` is the summary's. It and `change` are None when too little stands behind them."""

    subject: Mark | Session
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
    items = list(session.marks.filter(kind=Mark.Kind.AGENDA))
    if not items:
        return []
    seats: dict[UUID, int] = {}
    person, llr, onset_s = _targets(session, seats)
    conditions = [
        Condition.of(person.astype(int), llr, (from_s <= onset_s) & (onset_s < to_s), len(seats))
        for from_s, to_s in pairwise([*(item.at_s for item in items), np.inf])
    ]
    figures = [item.figure for item in summarise(Figures.for_research(session).shares).agenda]
    return _rows(items, figures, conditions, reference_id, session.cohort.min_group_size)


def sessions(chosen: Sequence[Session], reference_id: str = "") -> list[Row]:
    """Sessions of one cohort and one mode, each against `reference_id` or the first."""
    seats: dict[UUID, int] = {}
    targets = [_targets(session, seats) for session in chosen]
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


def _targets(session: Session, seats: dict[UUID, int]) -> np.ndarray:
    """Rows of seat, LLR and onset, for the usable targets. Newcomers are added to `seats`."""
    seat_of = {
        recording.pk: seats.setdefault(recording.attendance.participant_id, len(seats))
        for recording in research.recordings(session)
    }
    files = EpochFile.objects.filter(recording__in=seat_of, has_evidence=True)
    rows = [
        (seat_of[pk], epoch.llr, epoch.onset_s)
        for pk, epochs in epoch_files.read_each(files)
        for epoch in epochs
        if epoch.evidence is not None and epoch.is_usable
    ]
    return np.array(rows).reshape(-1, 3).T


def _rows(
    subjects: Sequence[Mark | Session],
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
