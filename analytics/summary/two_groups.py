"""Two sessions that different people attended, such as two versions of a talk.

The interval is over people, so it needs individual data, of those who agree to research.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import numpy as np
from django.core.exceptions import ValidationError

from analytics import research
from analytics.figures.series import Period
from analytics.figures.versions import Figures
from analytics.science import sound_match
from analytics.science.group.comparison import Condition, Group, Interval, between_groups
from analytics.science.speech.people_levels import PeopleLevels
from analytics.speech import people
from analytics.summary import chart, gaps
from analytics.summary.drawing import Drawing
from analytics.summary.periods import summarise
from analytics.words import matching
from sessions.methods import method_of
from sessions.models import Session, State

# Different talks correlate up to 0.25, a half-shared one up to 0.55, and a noisy copy over 0.9.
_SAME_SOUND = 0.6
# Gives the people's parts in the figure between two times.
_Parts = Callable[[float, float], Group]


@dataclass(frozen=True)
class Row:
    """`difference` is B less A. A segment that only one session has is None in the other."""

    label: str
    a: Period[Any] | None
    b: Period[Any] | None
    difference: Interval | None


@dataclass(frozen=True)
class TwoGroups:
    """The first row is the whole of both. `in_both` people came to both, and are left out."""

    a: Figures
    b: Figures
    rows: list[Row]
    in_both: int

    @property
    def is_level(self) -> bool:
        return self.a.session.follows_speech

    @property
    def sessions(self) -> list[Session]:
        return [self.a.session, self.b.session]

    @property
    def drawings(self) -> list[Drawing]:
        """Both curves, on one clock."""
        end_s, drawn = max(own.to_s for own in (self.rows[0].a, self.rows[0].b) if own), []
        for shown in (self.a, self.b):
            series = shown.series[0]
            own = chart.of(series, end_s, (), gaps.of(shown, series, end_s))
            drawn.append(Drawing(own.in_hindsight()))
        return drawn

    def cells(self) -> Iterator[tuple[object, ...]]:
        """Yield a header, and then each row for a spreadsheet."""
        names = "level" if self.is_level else "share", "low", "high"
        figures = (f"{side}_{name}" for side in "ab" for name in names)
        yield "segment", *figures, "difference", "low", "high", "people", "a", "b", "origin"
        origin = next((own.origin_label for own in self.sessions if own.origin_label), "Live")
        for row in self.rows:
            values = [getattr(own and own.figure, n, None) for own in (row.a, row.b) for n in names]
            values += [getattr(row.difference, n, None) for n in ("value", "low", "high", "people")]
            rounded = (value and round(value, 4) for value in values)
            yield row.label, *rounded, *(own.title for own in self.sessions), origin


def compare(a: Session, b: Session) -> TwoGroups:
    """Raise ValidationError, with the reason, if the two cannot be compared."""
    shown = Figures.for_research(a), Figures.for_research(b)
    _require_alike(*shown)
    own_a, own_b = (set(research.people(own).values_list("pk", flat=True)) for own in (a, b))
    least = max(a.cohort.min_group_size, b.cohort.min_group_size)
    if min(len(own_a - own_b), len(own_b - own_a)) < least:
        raise ValidationError(
            f"Each session needs {least} people who agree to research and were not in the other. "
            "For the same people in both, use Compare sessions."
        )
    parts_a, parts_b = (_parts(own, own_a & own_b) for own in shown)
    periods_a, periods_b = map(_periods, shown)
    rows = []
    for label in periods_a | periods_b:
        one, other, difference = periods_a.get(label), periods_b.get(label), None
        if one and other and one.figure and other.figure:
            groups = parts_b(other.from_s, other.to_s), parts_a(one.from_s, one.to_s)
            difference = between_groups(*groups, least, shown[0].series[0].highest)
        rows.append(Row(label or "Whole session", one, other, difference))
    return TwoGroups(*shown, rows, len(own_a & own_b))


def _require_alike(a: Figures, b: Figures) -> None:
    sessions = a.session, b.session
    if a.session == b.session or any(own.state != State.ENDED for own in sessions):
        raise ValidationError("Choose two different sessions that have ended.")
    if a.session.mode != b.session.mode or not (
        a.session.follows_speech or method_of(a.session) == method_of(b.session)
    ):
        raise ValidationError("These sessions were measured in different ways.")
    if not a.session.follows_speech:
        return
    if not (a.levels.whole.level and b.levels.whole.level):
        raise ValidationError("One of these sessions has no level.")
    baselines = (matching.pattern(own.session, *own.levels.baseline_s or ()) for own in (a, b))
    shorter, longer = sorted(baselines, key=len)
    if not (shorter.any() and longer.any()):
        raise ValidationError(
            "The loudness of a baseline is no longer stored, so it cannot be checked."
        )
    if sound_match.find(longer, shorter).correlation < _SAME_SOUND:
        raise ValidationError(
            "The two baselines did not hear the same sound, so their levels have different scales. "
            "Play the same clip in both sessions, and mark it as the baseline of each."
        )


def _periods(shown: Figures) -> dict[str, Period[Any]]:
    """Segments are paired by name. A name that comes again gets a number."""
    summary, seen = summarise(shown.series[0]), Counter[str]()
    found = {"": summary.whole}
    for own in summary.agenda:
        seen[own.label] += 1
        found[own.label + f" ({seen[own.label]})" * (seen[own.label] > 1)] = own
    return found


def _parts(shown: Figures, left_out: Collection[UUID]) -> _Parts:
    session = shown.session
    if session.follows_speech:
        kept = research.attendances(session).exclude(participant__in=left_out)
        scores, listeners = people.scores_of(kept), people.listeners_of(kept)
        known = [
            (scores[pk], float(own.reference)) for pk, own in listeners.items() if pk in scores
        ]
        levels = PeopleLevels(shown.levels, known)
        return lambda from_s, to_s: Group(*levels.between(from_s, to_s))
    seats = {pk: seat for seat, pk in enumerate(left_out)}
    targets = research.targets(session, seats)
    person, llr, onset_s = targets[:, targets[0] >= len(left_out)]
    at_s = onset_s - (session.started_s or 0)
    if session.has_checks:  # A check belongs to the segment in which it began.
        cues_s = np.array(
            [0, *(own.cue_s - (session.started_s or 0) for own in session.checks.all())]
        )
        at_s = cues_s[np.searchsorted(cues_s, at_s).clip(1) - 1]

    def between(from_s: float, to_s: float) -> Group:
        inside = (from_s <= at_s) & (at_s < to_s)
        return Condition.of(person.astype(int), llr, inside, len(seats)).group

    return between
