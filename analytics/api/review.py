"""The API's operations on a session's marks, segments and captions."""

from dataclasses import replace
from typing import Annotated, Any, Literal
from uuid import UUID

from django.http import Http404
from ninja import Query, Status
from ninja.errors import HttpError
from pydantic import BaseModel, Field, FiniteFloat, StringConstraints

from analytics.api.core import api, gives, page, require_valid
from analytics.api.gate import TokenRequest
from analytics.api.schemas import Page, Paging, Strict
from analytics.figures import history
from analytics.figures.history import Label
from analytics.models import Captions
from analytics.words import caption_file, captions
from devices.formats import FormatError
from sessions import lifecycle, segments
from sessions.access import session_for, session_to_review, session_to_run
from sessions.forms import MarkForm
from sessions.models import Session
from sessions.segments import Segment

_Offset = Annotated[float, Field(ge=-caption_file.LONGEST_S, le=caption_file.LONGEST_S)]
_Name = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=200, pattern="^[^\\x00]*$"),
]
_FILE = {"required": True, "content": {"text/vtt": {"schema": {"type": "string"}}}}


class MarkerIn(Strict):
    kind: Literal["moment", "agenda"] = Field("moment", description="`agenda` begins a segment.")
    label: str = Field("", description="If empty, the next agenda item or a number.")
    at_s: FiniteFloat | None = Field(None, description="Seconds from the start. By default, now.")
    to_s: FiniteFloat | None = Field(None, description="With it, the marker is a whole segment.")


class SegmentChange(Strict):
    """What is left out stays as it is."""

    label: _Name | None = None
    at_s: FiniteFloat | None = None
    to_s: FiniteFloat | None = None


class CaptionOut(BaseModel):
    from_s: float
    to_s: float
    text: str
    speaker: str


class CaptionsOut(BaseModel):
    """The times of the `items` are the session's, so they include `offset_s`."""

    count: int
    items: list[CaptionOut]
    offset_s: float = Field(description="The session's time at the file's time 0.")
    is_matched: bool = Field(description="Whether the stored loudness gave that offset.")


@api.get("/sessions/{uuid:session_id}/markers", response=gives(Page[Label]))
def list_markers(request: TokenRequest, session_id: UUID, paging: Query[Paging]) -> dict[str, Any]:
    return page(history.labels(session_for(request.auth, session_id)), paging)


@api.post("/sessions/{uuid:session_id}/markers", response=gives(Label, 201))
def add_marker(request: TokenRequest, session_id: UUID, body: MarkerIn) -> Status[Label]:
    """Mark a moment, or a segment. Once the session has ended, analysts may do so too."""
    is_over = session_for(request.auth, session_id).ended_s is not None
    session = (session_to_review if is_over else session_to_run)(request.auth, session_id)
    require_valid(form := MarkForm(body.model_dump()))
    if body.to_s is not None:
        if body.at_s is None:
            raise HttpError(422, "at_s: A segment that has an end needs a start.")
        segment = Segment(form.cleaned_data["label"] or "Segment", body.at_s, body.to_s)
        return Status(201, Label.of(segments.add(session, [segment])[0]))
    at_s = None
    if body.at_s is not None and session.started_s is not None:
        segments.require_inside(session, body.at_s)
        at_s = session.started_s + body.at_s
    return Status(201, Label.of(lifecycle.add_mark(session, **form.cleaned_data, at_s=at_s)))


@api.patch("/sessions/{uuid:session_id}/markers/{int:marker_id}", response=gives(Label))
def edit_segment(
    request: TokenRequest, session_id: UUID, marker_id: int, body: SegmentChange
) -> Label:
    """Move or rename a segment of a session that has ended."""
    session = session_to_review(request.auth, session_id)
    if (was := next((own for own in segments.of(session) if own.pk == marker_id), None)) is None:
        raise Http404
    changes = {"label": body.label, "from_s": body.at_s, "to_s": body.to_s}
    given: dict[str, Any] = {name: new for name, new in changes.items() if new is not None}
    segments.change(session, replace(was, **given))
    return Label.of(session.marks.get(pk=marker_id))


@api.delete("/sessions/{uuid:session_id}/markers/{int:marker_id}", response=gives(None, 204))
def delete_marker(request: TokenRequest, session_id: UUID, marker_id: int) -> Status[None]:
    segments.delete(session_to_review(request.auth, session_id), marker_id)
    return Status(204, None)


@api.get("/sessions/{uuid:session_id}/captions", response=gives(CaptionsOut))
def get_captions(request: TokenRequest, session_id: UUID) -> CaptionsOut:
    return _captions(session_for(request.auth, session_id))


@api.put(
    "/sessions/{uuid:session_id}/captions",
    response=gives(CaptionsOut),
    openapi_extra={"requestBody": _FILE},
)
def put_captions(
    request: TokenRequest, session_id: UUID, offset_s: Query[_Offset | None] = None
) -> CaptionsOut:
    """The body is a WebVTT or SRT file. Without `offset_s`, the stored loudness may give it."""
    session = session_to_review(request.auth, session_id)
    try:
        captions.keep(session, caption_file.read(request.body), request.auth, offset_s)
    except FormatError as error:
        raise HttpError(422, str(error)) from error
    return _captions(session)


@api.delete("/sessions/{uuid:session_id}/captions", response=gives(None, 204))
def delete_captions(request: TokenRequest, session_id: UUID) -> Status[None]:
    captions.delete(session_to_review(request.auth, session_id), request.auth)
    return Status(204, None)


def _captions(session: Session) -> CaptionsOut:
    stored = Captions.objects.filter(session=session).defer("document").first() or Captions()
    items = [CaptionOut(**own._asdict()) for own in captions.of(session)]
    return CaptionsOut(
        count=len(items), items=items, offset_s=stored.offset_s, is_matched=stored.is_matched
    )
