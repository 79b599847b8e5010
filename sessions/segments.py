"""The named parts of a session: the agenda items that its host began, and those added later."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from sessions.models import Mark, Session, State

MOST_MARKS = 1000
SHORTEST_S = 1.0
# Pages show whole seconds, so the end that someone reads may lie just after the real one.
_ROUNDING_S = 1.0


@dataclass(frozen=True)
class Segment:
    """Times are seconds from the session's start. `pk` is that of its mark."""

    label: str
    from_s: float
    to_s: float
    pk: int | None = None


def of(session: Session, end_s: float | None = None) -> list[Segment]:
    """Return them in order. Without an end of its own, the last lasts until `end_s`."""
    marks, started_s = list(session.marks.filter(kind=Mark.Kind.AGENDA)), session.started_s or 0
    next_s, found = (session.duration_s or 0) if end_s is None else end_s, []
    for mark in reversed(marks):
        to_s = next_s if mark.end_s is None else mark.end_s - started_s
        found.append(Segment(mark.label, next_s := mark.at_s - started_s, to_s, mark.pk))
    return found[::-1]


def name_at(segments: Sequence[Segment], at_s: float) -> str:
    """Where segments overlap, a moment belongs to the one that began last."""
    return next((own.label for own in reversed(segments) if own.from_s <= at_s < own.to_s), "")


def require_room(session: Session, more: int = 1) -> None:
    if session.marks.count() + more > MOST_MARKS:
        raise ValidationError(f"A session holds at most {MOST_MARKS} marks.")


def require_inside(session: Session, *times_s: float) -> None:
    length_s = session.duration_s or 0
    if not all(0 <= at_s <= length_s + _ROUNDING_S for at_s in times_s):
        raise ValidationError(f"Times must lie between 0 and {length_s:.0f} seconds.")


@transaction.atomic
def add(session: Session, segments: Sequence[Segment]) -> list[Mark]:
    """Return the mark of each. One that is there already is not added again."""
    _fix_ends(session)
    require_room(session, len(segments))
    marks = session.marks.filter(kind=Mark.Kind.AGENDA)
    return [
        marks.get_or_create(session=session, kind=Mark.Kind.AGENDA, **_fields(session, own))[0]
        for own in segments
    ]


@transaction.atomic
def change(session: Session, segment: Segment) -> None:
    _fix_ends(session)
    found = session.marks.filter(pk=segment.pk or 0, kind=Mark.Kind.AGENDA)
    if not found.update(**_fields(session, segment)):
        raise ValidationError("That segment has been deleted.")


@transaction.atomic
def delete(session: Session, pk: int) -> None:
    """It deletes any other mark too."""
    _fix_ends(session)
    session.marks.filter(pk=pk).delete()


def _fix_ends(session: Session) -> None:
    """Give each segment an end of its own, so that a change to one moves no other."""
    if session.state != State.ENDED or session.started_s is None:
        raise ValidationError("Segments can be edited once the session has run and ended.")
    Session.objects.select_for_update(no_key=True).get(pk=session.pk)
    ends = [Mark(pk=own.pk, end_s=session.started_s + own.to_s) for own in of(session)]
    session.marks.filter(end_s=None).bulk_update(ends, ["end_s"])


def _fields(session: Session, segment: Segment) -> dict[str, Any]:
    require_inside(session, segment.from_s, segment.to_s)
    if segment.to_s - segment.from_s < SHORTEST_S:
        raise ValidationError("A segment must end at least one second after it begins.")
    started_s = session.started_s or 0
    times = {"at_s": started_s + segment.from_s, "end_s": started_s + segment.to_s}
    return {"label": segment.label, **times}
