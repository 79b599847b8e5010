"""What importing a programme would do with each of its rows."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta

from sessions.models import Event, Session, State
from sessions.planning.event_forms import new_talk
from sessions.planning.programme_file import Row

_BREAK = re.compile(r"\b(break|lunch|dinner|coffee|registration)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Step:
    """Without a `talk`, the `note` says why the row is left out."""

    row: Row
    talk: Session | None = None
    note: str = ""

    @property
    def is_break(self) -> bool:
        return not self.row.speaker and bool(_BREAK.search(self.row.title))


def plan(event: Event, rows: Iterable[Row]) -> list[Step]:
    known, steps = list(event.talks.exclude(state=State.CANCELLED)), []
    for row in rows:
        steps.append(step := _step(event, row, known))
        known += [step.talk] if step.talk and not step.is_break else []
    return steps


def _step(event: Event, row: Row, known: list[Session]) -> Step:
    if row.fault or row.starts_at is None:
        return Step(row, note=row.fault)
    form = new_talk(event, vars(row) | {"starts_at": row.starts_at.isoformat()})
    if not form.is_valid():
        name, errors = next(iter(form.errors.items()))
        return Step(row, note=f"{form[name].label.split(' (')[0]}: {errors[0]}")
    talk = form.instance
    beside = [own for own in known if own.track == talk.track and _overlap(own, talk)]
    if any((own.title, own.starts_at) == (talk.title, talk.starts_at) for own in beside):
        return Step(row, note="It is in the programme already.")
    return Step(row, talk, f"It overlaps “{beside[0].title}”." if beside else "")


def _overlap(one: Session, other: Session) -> bool:
    first, second = sorted((one, other), key=lambda talk: talk.held_at)
    return second.held_at < first.held_at + timedelta(minutes=first.length_min)
