"""The operations on sessions. Each calls what the page for the same job calls."""

from typing import Any, Literal
from uuid import UUID

from django.core.exceptions import ValidationError as Refused
from django.http import HttpResponse
from ninja import Query, Status

from analytics.api.core import HOST, api, gives, page, require_valid
from analytics.api.gate import TokenRequest
from analytics.api.schemas import (
    BaselineIn,
    CheckOut,
    CohortOut,
    LinkOut,
    MarkerSourceIn,
    MarkerSources,
    Page,
    Paging,
    SessionChange,
    SessionIn,
    SessionOut,
)
from analytics.exchange import html_report
from analytics.figures import history
from analytics.figures.level_series import Level
from analytics.figures.versions import Figures
from analytics.gauge import speech_gauge
from analytics.speech import baseline
from analytics.summary import published
from analytics.words import captions
from participants.access import cohorts_of
from participants.links import address
from sessions import lifecycle, links
from sessions.access import real_session_to_run, session_for, session_to_run, sessions_of
from sessions.models import Check, Session, State
from sessions.planning import invitation_mail
from sessions.planning.event_forms import form_to_edit
from sessions.planning.session_form import SessionForm
from sessions.tones import checks, marker_sources

_LinkKind = Literal["overlay", "speaker", "csv"]


@api.get("/cohorts", response=gives(Page[CohortOut]))
def list_cohorts(request: TokenRequest, paging: Query[Paging]) -> dict[str, Any]:
    """Your cohorts that are not archived."""
    return page(cohorts_of(request.auth).filter(archived_at=None), paging)


@api.get("/sessions", response=gives(Page[SessionOut]))
def list_sessions(
    request: TokenRequest,
    paging: Query[Paging],
    cohort: UUID | None = None,
    state: State | None = None,
) -> dict[str, Any]:
    """The sessions of your cohorts, newest first."""
    chosen = {name: value for name, value in {"cohort": cohort, "state": state}.items() if value}
    return page(sessions_of(request.auth).filter(**chosen), paging)


@api.post("/sessions", response=gives(SessionOut, 201), auth=HOST)
def create_session(request: TokenRequest, body: SessionIn) -> Status[Session]:
    """Create a session. Without `starts_at`, its lobby opens at once."""
    form = SessionForm(request.auth, body.as_form_data())
    require_valid(form)
    return Status(201, form.save())


@api.get("/sessions/{uuid:session_id}", response=gives(SessionOut))
def get_session(request: TokenRequest, session_id: UUID) -> Session:
    return session_for(request.auth, session_id)


@api.patch("/sessions/{uuid:session_id}", response=gives(SessionOut), auth=HOST)
def edit_session(request: TokenRequest, session_id: UUID, body: SessionChange) -> Session:
    """People who were invited by mail are told of a new time."""
    session = real_session_to_run(request.auth, session_id)
    changes, planned = (
        body.model_dump(mode="json", exclude_unset=True),
        (session.starts_at, session.length_min),
    )
    shown = form_to_edit(request.auth, None, session)
    if not (session.event_id or changes.keys().isdisjoint({"track", "speaker"})):
        raise Refused("Only a talk of an event has a track and a speaker.")
    if changes.keys() - shown.fields.keys():
        raise Refused("The times cannot change once people have joined, or the session is over.")
    data = {
        field.name: field.value()
        for field in shown
        if field.value() is not None and field.name != "hosts"
    }
    if changes.keys() - {"title", "agenda"}:
        data["when"] = "later"
    require_valid(form := form_to_edit(request.auth, data | changes, session))
    form.save()
    if session.is_scheduled and (session.starts_at, session.length_min) != planned:
        invitation_mail.tell_of_change(session, request.auth)
    return session


@api.post("/sessions/{uuid:session_id}/cancel", response=gives(SessionOut), auth=HOST)
def cancel_session(request: TokenRequest, session_id: UUID) -> Session:
    """Call off a session to which nobody has come. Its series, if it has one, goes on."""
    session = real_session_to_run(request.auth, session_id)
    if session.state != State.CANCELLED:
        lifecycle.cancel(session, request.auth)
        invitation_mail.tell_of_change(session, request.auth)
    return session


@api.post("/sessions/{uuid:session_id}/links/{kind}", response=gives(LinkOut, 201), auth=HOST)
def make_link(request: TokenRequest, session_id: UUID, kind: _LinkKind) -> Status[LinkOut]:
    """Make a link that needs no sign-in, in place of any earlier one of its kind."""
    session = real_session_to_run(request.auth, session_id)
    if kind == "overlay":
        url = address("overlay", lifecycle.new_overlay_token(session, request.auth))
    else:
        url = links.issue(session, kind, request.auth)
    return Status(201, LinkOut(url=url))


@api.delete("/sessions/{uuid:session_id}/links/{kind}", response=gives(None, 204), auth=HOST)
def revoke_link(request: TokenRequest, session_id: UUID, kind: _LinkKind) -> Status[None]:
    session = real_session_to_run(request.auth, session_id)
    if kind == "overlay":
        lifecycle.revoke_overlay(session, request.auth)
    else:
        links.revoke(session.links.filter(kind=kind), request.auth)
    return Status(204, None)


@api.get("/sessions/{uuid:session_id}/summary", response=gives(published.Summary))
def get_summary(request: TokenRequest, session_id: UUID) -> published.Summary:
    """What the summary page shows."""
    return published.summary_of(shown := _figures(request, session_id), captions.of(shown.session))


@api.get("/sessions/{uuid:session_id}/report", response=gives(str), auth=HOST)
def get_report(request: TokenRequest, session_id: UUID) -> HttpResponse:
    """The host's report. The answer is one HTML file, and not JSON."""
    return HttpResponse(html_report.render(_figures(request, session_id)))


@api.post("/sessions/{uuid:session_id}/open", response=gives(SessionOut), auth=HOST)
def open_session(request: TokenRequest, session_id: UUID) -> Session:
    """Open the lobby of a scheduled session before its time."""
    lifecycle.open_lobby(session := session_to_run(request.auth, session_id))
    return session


@api.post("/sessions/{uuid:session_id}/start", response=gives(SessionOut), auth=HOST)
def start_session(request: TokenRequest, session_id: UUID) -> Session:
    """Start, or go on after a pause."""
    lifecycle.start(session := session_to_run(request.auth, session_id))
    return session


@api.post("/sessions/{uuid:session_id}/pause", response=gives(SessionOut), auth=HOST)
def pause_session(request: TokenRequest, session_id: UUID) -> Session:
    lifecycle.pause(session := session_to_run(request.auth, session_id))
    return session


@api.post("/sessions/{uuid:session_id}/end", response=gives(SessionOut), auth=HOST)
def end_session(request: TokenRequest, session_id: UUID) -> Session:
    lifecycle.end(session := session_to_run(request.auth, session_id))
    return session


@api.get("/sessions/{uuid:session_id}/marker-source", response=gives(MarkerSources))
def list_marker_sources(request: TokenRequest, session_id: UUID) -> MarkerSources:
    return _marker_sources(session_for(request.auth, session_id))


@api.post("/sessions/{uuid:session_id}/marker-source", response=gives(MarkerSources), auth=HOST)
def choose_marker_source(
    request: TokenRequest, session_id: UUID, body: MarkerSourceIn
) -> MarkerSources:
    """Choose whose marker stream gives the events, in a session that takes them from one."""
    marker_sources.choose(session := session_to_run(request.auth, session_id), body.source)
    return _marker_sources(session)


@api.post("/sessions/{uuid:session_id}/checks", response=gives(CheckOut, 201), auth=HOST)
def begin_check(request: TokenRequest, session_id: UUID) -> Status[Check]:
    """Begin an attention check. Its result becomes the newest of the session's estimates."""
    return Status(201, checks.begin(session_to_run(request.auth, session_id)))


@api.get("/sessions/{uuid:session_id}/estimates", response=gives(Page[history.Point]))
def list_estimates(
    request: TokenRequest, session_id: UUID, paging: Query[Paging]
) -> dict[str, Any]:
    """The group's estimate at each probe or check, in order. Without a figure, shares are null."""
    shown = _figures(request, session_id)
    return page(shown.shares.points, paging)


@api.get("/sessions/{uuid:session_id}/levels", response=gives(Page[Level]))
def list_levels(
    request: TokenRequest,
    session_id: UUID,
    paging: Query[Paging],
    shown_in: Literal["gauge", "summary"] = "gauge",
) -> dict[str, Any]:
    """How closely the group followed the speaker, every five seconds. This is experimental.

    The gauge's levels never change. The summary's are all against the baseline as it is now.
    """
    shown = _figures(request, session_id)
    if shown_in == "gauge":
        return page(speech_gauge.timeline(shown.session, shown.speech_figures), paging)
    return page(shown.speech.points, paging)


@api.post("/sessions/{uuid:session_id}/baseline", response=gives(SessionOut), auth=HOST)
def mark_baseline(request: TokenRequest, session_id: UUID, body: BaselineIn) -> Session:
    """Choose the stretch that the summary and later levels are measured against."""
    session = session_to_run(request.auth, session_id)
    if body.stretch_s:
        baseline.mark(session, *body.stretch_s)
    else:
        baseline.use_opening(session)
    return session


def _figures(request: TokenRequest, session_id: UUID) -> Figures:
    return Figures.for_viewer(request.auth, session_for(request.auth, session_id))


def _marker_sources(session: Session) -> MarkerSources:
    return MarkerSources(sources=marker_sources.numbers(session), in_use=session.marker_source)
