"""The API's operations on events."""

from datetime import datetime
from typing import Any
from uuid import UUID

from django.conf import settings
from django.db import transaction
from ninja import Query, Schema, Status
from pydantic import AwareDatetime, BaseModel, Field

from analytics.api.core import HOST, api, gives, page, require_valid
from analytics.api.gate import TokenRequest
from analytics.api.schemas import Page, Paging, Strict
from analytics.summary import event_table
from sessions import links
from sessions.access import event_for, event_to_run, events_of
from sessions.events import programme
from sessions.guests import codes
from sessions.models import Event, Session, State
from sessions.planning import advice, event_forms
from sessions.planning.event_forms import EVENT_METHODS, MOST_TALKS, EventForm


class TalkIn(Strict):
    title: str
    track: str = Field("", description="Empty for a plenary talk.")
    speaker: str = ""
    starts_at: AwareDatetime
    length_min: int = event_forms.USUAL_LENGTH_MIN
    agenda: str = ""


class EventIn(Strict):
    title: str
    cohort: UUID
    talks: list[TalkIn] = Field([], max_length=MOST_TALKS)
    time_zone: str = Field("", description="In which its days are counted. Empty for the server's.")
    method: str = Field(advice.BEST, description=f"One of {', '.join(EVENT_METHODS)}.")
    check_every_min: int | None = Field(
        event_forms.USUAL_CHECK_EVERY_MIN, description="If null, only speakers begin checks."
    )
    follows_clock: bool = False


class TalkOut(BaseModel):
    session: UUID = Field(description="Its id in the operations on sessions.")
    title: str
    track: str
    speaker: str
    starts_at: datetime | None
    length_min: int
    state: State
    speaker_url: str | None = Field(description="It is given only when the talk is made.")

    @classmethod
    def of(cls, talk: Session, speaker_url: str | None = None) -> "TalkOut":
        return cls(**vars(talk), session=talk.pk, speaker_url=speaker_url)


class EventListed(Schema):
    id: UUID
    title: str
    cohort_id: UUID
    time_zone: str
    method: str
    join_url: str = Field(description="The one page for the audience of all its talks.")


class EventOut(EventListed):
    code: str = Field(description="What the audience types in place of `join_url`.")
    talks: list[TalkOut]


class TalkResult(BaseModel):
    """Talks whose places overlap are tied. Without a figure from checks, these are all null."""

    session: UUID
    title: str
    best_place: int | None
    worst_place: int | None
    share: float | None
    low: float | None
    high: float | None
    checks: int
    people: int
    origin: str


@api.get("/events", response=gives(Page[EventListed]))
def list_events(request: TokenRequest, paging: Query[Paging]) -> dict[str, Any]:
    """The events of your cohorts, newest first."""
    return page(events_of(request.auth), paging)


@api.post("/events", response=gives(EventOut, 201), auth=HOST)
def create_event(request: TokenRequest, body: EventIn) -> Status[dict[str, Any]]:
    """Create an event with all its talks and their speakers' links, or else nothing."""
    zone = {"time_zone": body.time_zone or settings.TIME_ZONE}
    require_valid(form := EventForm(request.auth, body.model_dump(exclude={"talks"}) | zone))
    with transaction.atomic():
        event = form.save()
        return Status(201, _described(event, _add(request, event, body.talks)))


@api.get("/events/{uuid:event_id}", response=gives(EventOut))
def get_event(request: TokenRequest, event_id: UUID) -> dict[str, Any]:
    event = event_for(request.auth, event_id)
    return _described(event, [TalkOut.of(talk) for talk in programme.talks_of(event_id)])


@api.post("/events/{uuid:event_id}/talks", response=gives(TalkOut, 201), auth=HOST)
def add_talk(request: TokenRequest, event_id: UUID, body: TalkIn) -> Status[TalkOut]:
    with transaction.atomic():
        return Status(201, _add(request, event_to_run(request.auth, event_id), [body])[0])


@api.get("/events/{uuid:event_id}/results", response=gives(Page[TalkResult]))
def list_results(request: TokenRequest, event_id: UUID, paging: Query[Paging]) -> dict[str, Any]:
    """The event's table, from the highest share."""
    event = event_for(request.auth, event_id)
    rows = event_table.rows(event, request.auth)
    names, *cells = event_table.cells(event, rows)
    items = [
        dict(zip(map(str, names), own, strict=True), session=row.talk.pk)
        for row, own in zip(rows, cells, strict=True)
    ]
    return page(items, paging)


def _add(request: TokenRequest, event: Event, wanted: list[TalkIn]) -> list[TalkOut]:
    talks = []
    for number, own in enumerate(wanted):
        require_valid(form := event_forms.new_talk(event, own.model_dump()), f"talks.{number}.")
        talks.append(form.instance)
    event_forms.add_talks(event, talks)
    return [TalkOut.of(own, links.issue(own, links.Kind.SPEAKER, request.auth)) for own in talks]


def _described(event: Event, talks: list[TalkOut]) -> dict[str, Any]:
    code = codes.of(event)
    return vars(event) | {"join_url": event.join_url, "code": code and code.text, "talks": talks}
