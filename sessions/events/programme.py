"""What is on at an event, and what comes next."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from uuid import UUID

from django.db.models import Q, QuerySet

from sessions.models import NOT_OVER, OPEN_STATES, Event, Session, State

_MOST_COMING = 40


@dataclass(frozen=True)
class Now:
    """The talks that people can join, and the next one to open in each track."""

    open: list[Session]
    coming: list[Session]

    @property
    def version(self) -> str:
        """It changes whenever what a page shows of these talks does."""
        talks = *self.open, *self.coming
        shown = [(t.pk, t.title, t.speaker, t.track, t.state, t.starts_at) for t in talks]
        return hashlib.sha256(repr(shown).encode()).hexdigest()[:16]


def talks_of(event_id: UUID) -> QuerySet[Session]:
    return Session.objects.filter(event=event_id).order_by("starts_at", "track", "created_at")


def by_day(event: Event, talks: Iterable[Session]) -> list[tuple[date, list[Session]]]:
    """Group talks, which are in order, by their day in the event's zone."""
    zone = event.zone
    days = groupby(talks, lambda talk: (talk.starts_at or talk.held_at).astimezone(zone).date())
    return [(day, list(own)) for day, own in days]


def now(event_id: UUID) -> Now:
    talks, coming = talks_of(event_id), dict[str, Session]()
    for talk in talks.filter(state=State.SCHEDULED)[:_MOST_COMING]:
        coming.setdefault(talk.track, talk)
    return Now(list(talks.filter(state__in=OPEN_STATES)), list(coming.values()))


def following(talk: Session) -> Session | None:
    """Return the talk to which this one's audience goes on, if its lobby is open.

    A plenary talk belongs to every track. Where there is a choice, people make it themselves.
    """
    if talk.event_id is None:
        return None
    later = talks_of(talk.event_id).filter(state__in=NOT_OVER, starts_at__gt=talk.starts_at)
    if talk.track:
        later = later.filter(Q(track=talk.track) | Q(track=""))
    first = later.first()
    if first is None or later.filter(starts_at=first.starts_at).count() > 1:
        return None
    return first if first.is_open and first.track in (talk.track, "") else None
